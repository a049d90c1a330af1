//! These tests cover sampling plans: the `plan` command, and the tables of the library.

use serde_json::json;
use tagproof::sampling::{Plan, Severity};

use crate::harness::*;

#[test]
fn a_lot_size_aql_and_level_give_one_plan() {
    let plan = Lab::new().json("plan --lot-size 1200 --aql 0.4 --level ii --severity Tightened", 0);
    assert_eq!(plan, json!({ "letter": "J", "n": 200, "ac": 1, "re": 2 }));
}

#[test]
fn an_aql_outside_the_tables_is_refused() {
    Lab::new().run("plan --lot-size 1200 --aql 3").refuses("unknown_aql", &["'3'", "--aql"]);
}

#[test]
#[ignore = "reads ../shared"]
fn shared_tables_agree_in_every_cell_for_every_lot_size_and_level() {
    let table = |name: &str| -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(project("../shared/sampling").join(name)).unwrap();
        text.lines().map(|line| line.split(',').map(str::to_owned).collect()).collect()
    };
    let (letters, plans) = (table("code-letters.csv"), table("single-plans.csv"));
    let mut compared = std::collections::BTreeSet::new();
    for band in &letters[1..] {
        for size in [band[0].parse().unwrap(), band[1].parse().unwrap_or(u32::MAX)] {
            for (level, letter) in letters[0].iter().zip(band).skip(2) {
                for row in plans.iter().filter(|row| row[1] == *letter) {
                    let severity: Severity = serde_json::from_value(json!(row[0])).unwrap();
                    let plan = Plan::single(
                        size,
                        level.parse().unwrap(),
                        row[2].parse().unwrap(),
                        severity,
                    );
                    let [n, ac, re] = [3, 4, 5].map(|column| row[column].parse::<u32>().unwrap());
                    assert_eq!(
                        (plan.letter.to_string(), plan.n, plan.ac, plan.re),
                        (letter.clone(), n.min(size), ac, re),
                        "{row:?}"
                    );
                    compared.insert(row);
                }
            }
        }
    }
    assert_eq!(compared.len(), 768);
}
