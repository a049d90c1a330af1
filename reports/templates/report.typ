// This template lays out a `Document` (src/report/document/blocks.rs) as PDF, in the same way as report.html.
// All text arrives as strings, so typst never reads it as markup.
#let report = json(bytes(sys.inputs.report))
#let mark = if report.simulated != none { report.simulated.mark }
#let notices = (report.simulated, report.draft).filter(it => it != none)
#let (ink, grey, rule) = (rgb("16191d"), rgb("4a5058"), rgb("ccd1d6"))
// Each verdict has a text colour and a background colour.
#let verdict-colours = (
  pass: (rgb("17603a"), rgb("eaf5ee")),
  fail: (rgb("a31515"), rgb("fbecec")),
  inconclusive: (rgb("7a5200"), rgb("fdf4de")),
  skipped: (rgb("7a5200"), rgb("fdf4de")),
)

#set document(title: (mark, report.title, report.number).filter(part => part != none).join(" "))
#set text(font: sys.inputs.fonts, size: 9.5pt, fill: ink, lang: report.lang)
#set par(leading: .6em, spacing: .9em)
#set page(
  paper: "a4",
  // The right margin has space for a seal that is stamped across the edges of all pages.
  margin: (left: 16mm, right: 18mm, top: 19mm, bottom: 17mm),
  header: text(8pt, grey, report.number) + h(1fr) + text(9pt, weight: "bold", notices.map(it => it.mark).join(h(3mm))),
  footer: context align(right, text(8pt, grey, {
    let (before, between, after) = report.page_label_parts
    before + str(counter(page).get().first()) + between + str(counter(page).final().first()) + after
  })),
  foreground: rotate(-30deg, text(70pt, weight: "bold", fill: luma(0, 5%), mark)),
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 6mm, below: 2.5mm, inset: (bottom: 1.6mm), stroke: (bottom: .6pt + rgb("9aa1a9")),
  sticky: true, text(12pt, it.body),
)
#show heading.where(level: 2): it => block(above: 4.5mm, below: 2mm, sticky: true, text(10pt, it.body))
#set table(stroke: (bottom: .4pt + rule, rest: none), inset: (x: 1.2mm, y: 1.4mm))
#show table: set text(8.2pt)
#show table: set par(leading: .5em)

// A line may break anywhere inside a long code, such as a TID.
#show regex("[0-9A-Fa-f/]{25,}"): it => it.text.clusters().map(box).join()

#let styled(shown) = {
  let (style, words) = (shown.style, shown.text)
  if style == "code" { text(font: sys.inputs.code + sys.inputs.fonts, 7.8pt, words) }
  else if style in ("missing", "skipped") { text(fill: rgb("646b74"), style: "italic", words) }
  else if style in ("fail", "inconclusive") { text(verdict-colours.at(style).first(), weight: "bold", words) }
  else if style == "pass" { text(verdict-colours.pass.first(), words) }
  else { words }
}
#let cell-at(shown, x, y) = table.cell(
  x: x, y: y, align: if shown.style == "number" { right } else { left },
  fill: if shown.style == "fail" { verdict-colours.fail.last() }, styled(shown),
)

#let show-notices = for it in notices {
  block(width: 100%, stroke: (paint: ink, thickness: 1.2pt, dash: "dashed"), inset: (x: 3mm, y: 1.8mm), above: 2mm, below: 2mm)[
    #strong(it.mark) #it.notice
  ]
}
#let fact-table(facts, size) = table(
  columns: (36mm, 1fr), align: left, inset: (x: 2mm, y: 3mm),
  ..facts.map(((label, value)) => (text(size, grey, label), text(size, styled(value)))).flatten(),
)

#if report.cover.len() > 0 [
// The top of the cover is empty, to give space for the lab's accreditation marks.
#align(center, {
  v(34mm)
  if sys.inputs.logo != none { image(sys.inputs.logo, width: 70mm, height: 24mm, fit: "contain", alt: report.lab); v(4mm) }
  block(text(28pt, weight: "bold", report.title))
  v(4mm)
  block(report.number_label + " " + strong(report.number))
  v(4mm)
  block(width: 150mm, show-notices)
  v(22mm)
  block(width: 125mm, fact-table(report.cover, 11.5pt))
  v(1fr)
  text(16pt, weight: "bold", report.lab)
  v(16mm)
})
#pagebreak()
#v(16mm)
#align(center, text(18pt, weight: "bold", report.statements.title))
#v(8mm)
#text(11pt, enum(spacing: 6mm, tight: false, ..report.statements.items))
#v(20mm)
#fact-table(report.statements.contacts, 10pt)
#pagebreak()
]

#block(width: 100%, stroke: (bottom: 1.5pt + ink), inset: (bottom: 2.5mm), grid(
  columns: (1fr, 1fr), align: (bottom + left, bottom + right), column-gutter: 8mm,
  stack(spacing: 3mm, text(grey, report.lab), text(17pt, weight: "bold", report.title)),
  text(grey, report.number_label + linebreak() + strong(report.number)),
)) <title>
#show-notices

// Lays out one block. With `end`, the last rows of a table are kept on one page with that line.
#let write(part, end: none) = {
  if part.kind == "conclusion" {
    let (strong, faint) = verdict-colours.at(part.verdict)
    pad(left: 1.5mm, block(width: 100%, fill: faint, stroke: (left: 3mm + strong), inset: (x: 5.5mm, y: 3.5mm), breakable: false, {
      text(grey, part.label) + h(2mm) + text(16pt, strong, weight: "bold", part.word)
      parbreak()
      text(10.5pt, part.text)
    }))
  } else if part.kind == "section" {
    heading(level: 1, part.text)
  } else if part.kind == "subsection" {
    heading(level: 2, part.text)
  } else if part.kind == "paragraph" {
    block(sticky: part.keep_with_next, par(part.text))
  } else if part.kind == "footnote" {
    block(above: 1.5mm, text(7.8pt, grey, part.text))
  } else if part.kind == "list" {
    list(..part.items)
  } else if part.kind == "remarks" {
    text(8.5pt, list(..part.items))
  } else if part.kind == "facts" {
    let row(facts) = facts.map(((label, value)) => (text(grey, label), table.cell(colspan: 5 - 2 * facts.len(), styled(value))))
    set table.cell(breakable: false)
    table(columns: (18%, 1fr) * 2, ..part.rows.map(row).flatten())
  } else if part.kind == "table" {
    let heading(column) = table.cell(
      fill: rgb("eef0f3"), stroke: (bottom: .8pt + ink),
      align: bottom + if column.numeric { right } else { left }, { show regex("\\p{Han}+"): box; strong(column.text) },
    )
    set table.cell(breakable: false)
    // A cell that spans rows keeps them on one page. Such cells are in an extra column, which has no width.
    let (count, last) = (part.rows.len(), calc.min(part.rows.len(), if end == none { 3 } else { 6 }))
    let keep(from, rows) = table.cell(x: part.columns.len(), y: from + 1, rowspan: rows, inset: 0pt, stroke: none)[]
    let kept = (keep(count - last, last + if end == none { 0 } else { 1 }),)
    if count - last >= 2 { kept.push(keep(0, 2)) }
    let place(y, row) = row.enumerate().map(((x, shown)) => cell-at(shown, x, y + 1))
    table(
      columns: part.columns.map(column => column.percent * 1fr) + (0pt,),
      table.header(..part.columns.map(heading)),
      ..kept,
      ..part.rows.enumerate().map(((y, row)) => place(y, row)).flatten(),
      ..if end != none { (table.cell(x: 0, y: count + 1, colspan: part.columns.len(), stroke: none, end),) },
    )
  } else if part.kind == "chart" {
    block(breakable: false, below: 4mm, {
      image(bytes(part.svg), format: "svg", width: 100%, alt: part.text)
      text(8.5pt, grey, part.text)
    })
  } else if part.kind == "signatures" {
    let signer((role, name)) = block(width: 100%, height: 11mm, stroke: (top: .6pt + ink), inset: (top: 1.5mm), align(top, role + linebreak() + name))
    let seal = block(width: 100%, height: 27mm, inset: (bottom: 5mm), align(center + bottom, stack(spacing: 9mm, part.seal, part.date)))
    block(breakable: false, text(8.5pt, grey, grid(
      columns: (1fr, 1fr, 1fr, 48mm), column-gutter: 5mm, align: bottom, ..part.signers.map(signer), seal,
    )))
  }
}

#for part in report.first_page { write(part) }
// If the first page has overflowed, the body follows at once.
#block(spacing: 0pt)[] <end-of-first-page>
#context if report.first_page.len() > 0 and locate(<end-of-first-page>).page() == locate(<title>).page() { pagebreak() }
#let (..parts, last) = report.blocks
#let end = pad(top: 4mm, align(center, strong(report.end)))
#for part in parts { write(part) }
#if last.kind == "table" { write(last, end: end) } else { block(breakable: false, write(last) + end) }
