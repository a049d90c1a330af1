//! This module finds out whether a folder is on a network share or in a synced folder. SQLite's locks do not work
//! across a network, and a program that syncs files copies a store and its log at different moments.

use std::path::{Path, PathBuf};

use crate::base::text::{Text, label, text};

const NETWORK_FILE_SYSTEMS: [&str; 9] =
    ["nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "glusterfs", "lustre"];
/// The FUSE file systems that are on a network, although their source may not look like an address.
const NETWORK_FUSE_TYPES: [&str; 8] =
    ["sshfs", "rclone", "gvfsd-fuse", "kio-fuse", "s3fs", "gcsfuse", "ceph-fuse", "smbnetfs"];

/// A program that syncs a folder, and the signs of that folder.
struct SyncService {
    name: &'static str,
    /// The environment variables that give the folder's path.
    variables: &'static [&'static str],
    /// The files and folders that the program keeps in it.
    markers: &'static [&'static str],
    /// The folder's usual names. An account's name may follow, after a dash or in brackets.
    folders: &'static [&'static str],
}

const SERVICES: [SyncService; 7] = [
    SyncService {
        name: "OneDrive",
        variables: &["OneDrive", "OneDriveConsumer", "OneDriveCommercial"],
        markers: &[".849C9593-D756-4E56-8D6E-42412F2A707B"],
        folders: &["OneDrive"],
    },
    // `.dropbox` is no sign, because it is also the name of the settings in a user's home folder.
    SyncService {
        name: "Dropbox",
        variables: &[],
        markers: &[".dropbox.cache"],
        folders: &["Dropbox"],
    },
    SyncService {
        name: "Google Drive",
        variables: &[],
        markers: &[".shortcut-targets-by-id", ".tmp.drivedownload", ".tmp.driveupload"],
        folders: &["Google Drive", "GoogleDrive", "My Drive", "我的云端硬盘"],
    },
    SyncService {
        name: "iCloud",
        variables: &[],
        markers: &[],
        folders: &["iCloudDrive", "iCloud Drive", "com~apple~CloudDocs"],
    },
    SyncService {
        name: label!("Nutstore"),
        variables: &[],
        markers: &[],
        folders: &["Nutstore", "Nutstore Files", "坚果云", "我的坚果云"],
    },
    SyncService {
        name: label!("Baidu Netdisk"),
        variables: &[],
        markers: &[],
        folders: &["BaiduSyncdisk", "BaiduNetdiskWorkspace", "百度网盘同步空间"],
    },
    SyncService { name: "Syncthing", variables: &[], markers: &[".stfolder"], folders: &[] },
];

/// A kind of place in which a store can be damaged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UnsafePlace {
    NetworkShare,
    /// A folder that the program of this name syncs.
    Synced(&'static str),
}

impl UnsafePlace {
    pub fn warning(self, folder: &Path) -> Text {
        let place = match self {
            Self::NetworkShare => text!("on a network share"),
            Self::Synced(name) => text!("in a folder that {name} syncs", name = Text::label(name)),
        };
        text!(
            "Warning: {folder} is {place}, where the store can be damaged. Keep it on this PC's own disk, and copy it with `tagproof backup`.",
            folder = folder.display(),
            place
        )
    }
}

/// What the system says about its disks and its user.
struct Surroundings<'a> {
    /// The table of mounts, as in Linux's `/proc/mounts`. Other systems leave it empty.
    mounts: &'a str,
    is_network_drive: bool,
    /// Returns the path in an environment variable.
    variable: &'a dyn Fn(&str) -> Option<PathBuf>,
    exists: &'a dyn Fn(&Path) -> bool,
}

/// Says why a store is not safe in this folder, which need not exist yet.
pub fn unsafe_place(folder: &Path) -> Option<UnsafePlace> {
    let folder = resolve(folder)?;
    let mounts = std::fs::read("/proc/mounts").unwrap_or_default();
    let surroundings = Surroundings {
        mounts: &String::from_utf8_lossy(&mounts),
        is_network_drive: super::native::is_network_drive(&folder),
        variable: &|name| resolve(Path::new(&std::env::var_os(name)?)),
        exists: &Path::exists,
    };
    surroundings.judge(&folder)
}

/// Returns the full path, with the links resolved in the part that exists.
fn resolve(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(path).ok()?;
    let resolved = path.ancestors().find_map(|existing| {
        Some(existing.canonicalize().ok()?.join(path.strip_prefix(existing).ok()?))
    });
    resolved.or(Some(path))
}

impl Surroundings<'_> {
    fn judge(&self, folder: &Path) -> Option<UnsafePlace> {
        if self.is_network_drive
            || is_unc(&folder.to_string_lossy())
            || self.is_mounted_share(folder)
        {
            return Some(UnsafePlace::NetworkShare);
        }
        let service = SERVICES.iter().find(|service| self.is_synced_by(service, folder))?;
        Some(UnsafePlace::Synced(service.name))
    }

    fn is_mounted_share(&self, folder: &Path) -> bool {
        let mounts = self.mounts.lines().filter_map(|line| {
            let mut fields = line.split(' ');
            Some((fields.next()?, fields.next()?.replace("\\040", " "), fields.next()?))
        });
        // The innermost mount decides. Of two in one place, the later hides the earlier.
        let around = mounts.filter(|(_, point, _)| folder.starts_with(point));
        around.max_by_key(|(_, point, _)| point.len()).is_some_and(|(source, _, kind)| {
            let (family, subtype) = kind.split_once('.').unwrap_or((kind, ""));
            let is_address = source.contains(':') || source.starts_with("//");
            NETWORK_FILE_SYSTEMS.contains(&kind)
                || (family == "fuse" && (is_address || NETWORK_FUSE_TYPES.contains(&subtype)))
        })
    }

    fn is_synced_by(&self, service: &SyncService, folder: &Path) -> bool {
        let has_usual_name = |part: &std::ffi::OsStr| {
            let name = part.to_string_lossy();
            let stem = name.split(['-', '(']).next().unwrap_or_default().trim_end();
            service.folders.iter().any(|usual| stem.eq_ignore_ascii_case(usual))
        };
        let has_marker =
            |root: &Path| service.markers.iter().any(|marker| (self.exists)(&root.join(marker)));
        let mut roots = service.variables.iter().filter_map(|name| (self.variable)(name));
        roots.any(|root| folder.starts_with(root))
            || folder.ancestors().any(has_marker)
            || folder.iter().any(has_usual_name)
    }
}

/// Whether a Windows path names a server. Paths that begin with `\\?\` or `\\.\` may be local.
fn is_unc(path: &str) -> bool {
    path.starts_with(r"\\?\UNC\")
        || path.strip_prefix(r"\\").is_some_and(|rest| !rest.starts_with(['?', '.']))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::UnsafePlace::*;
    use super::*;

    const MOUNTS: &str = "/dev/sda1 / ext4 rw 0 0
nas:/lab /mnt/nas nfs4 rw 0 0
/dev/sdb1 /mnt/nas/usb fuseblk rw 0 0
systemd-1 /mnt/QA\\040share autofs rw 0 0
//server/qa /mnt/QA\\040share cifs rw 0 0
https://dav.example/ /mnt/dav fuse rw 0 0
gvfsd-fuse /run/user/1000/gvfs fuse.gvfsd-fuse rw 0 0
encfs /home/li/safe fuse.encfs rw 0 0";

    #[rstest]
    #[case("/home/li/runs", None)]
    #[case("/mnt/nas/runs", Some(NetworkShare))]
    #[case("/mnt/nas2/runs", None)]
    #[case("/mnt/nas/usb/runs", None)]
    #[case("/mnt/QA share/runs", Some(NetworkShare))]
    #[case("/mnt/dav", Some(NetworkShare))]
    #[case("/run/user/1000/gvfs/smb/runs", Some(NetworkShare))]
    #[case("/home/li/safe/runs", None)]
    #[case(r"\\server\qa\runs", Some(NetworkShare))]
    #[case(r"\\?\UNC\server\qa\runs", Some(NetworkShare))]
    #[case(r"\\?\C:\runs", None)]
    #[case("/home/li/cloud/runs", Some(Synced("OneDrive")))]
    #[case("/home/li/cloudy/runs", None)]
    #[case("/home/li/shared/lab/runs", Some(Synced("Syncthing")))]
    #[case("/home/li/Dropbox (Lab)/runs", Some(Synced("Dropbox")))]
    #[case("/home/li/我的坚果云/runs", Some(Synced("Nutstore")))]
    #[case("/home/li/not in Dropbox/runs", None)]
    fn shares_and_synced_folders_are_recognised(
        #[case] folder: &str,
        #[case] expected: Option<UnsafePlace>,
    ) {
        let surroundings = Surroundings {
            mounts: MOUNTS,
            is_network_drive: false,
            variable: &|name| (name == "OneDriveCommercial").then(|| "/home/li/cloud".into()),
            exists: &|path| {
                ["/home/li/shared/.stfolder", "/home/li/.dropbox"].map(Path::new).contains(&path)
            },
        };
        assert_eq!(surroundings.judge(Path::new(folder)), expected);
    }
}
