//! Programs that format, partition or erase disks. Work on an image file harms none.

use super::call::{Call, has_part};
use super::verbs::{Row, row};
use crate::model::effect::{Effect, EffectKind};

const FORMAT: &str = "format a disk, erasing all that it holds";
const PARTITION: &str = "rewrite a disk's partitions";
const ERASE: &str = "erase a disk or volume";

/// Programs that take a device or an image file.
#[rustfmt::skip]
fn on_devices(program: &str) -> Option<Row> {
    Some(match program.split_once(['.', '_']).map_or(program, |(family, _)| family) {
        // To the ext family `-n` is a dry run; to others it gives a label.
        _ if program == "mke2fs" || program.starts_with("mkfs.ext") => row("not -n; *", FORMAT),
        "mkfs" | "newfs" | "mkswap" | "mkdosfs" | "mkntfs" | "pvcreate" => row("*", FORMAT),
        "wipefs" => row("not -n|--no-act; -a|--all|-o|--offset", ERASE),
        "blkdiscard" | "pvremove" => row("*", ERASE),
        "fdisk" | "gdisk" | "cfdisk" => row("not -l|--list|-x|--list-details|-s; *", PARTITION),
        "sfdisk" => row(
            "not -l|--list|-d|--dump|-J|--json|-F|--list-free|-s|--show-size|-V|--verify|-n|--no-act; *",
            PARTITION),
        "sgdisk" => row(
            "not -P; -Z|--zap-all|-z|--zap|-o|--clear|-d|--delete|-n|--new|-R|--replicate", PARTITION),
        "parted" => row(".. mklabel|mktable|mkpart|rm|resizepart", PARTITION),
        "cryptsetup" => row("luksFormat|luksErase|erase", ERASE),
        "mdadm" => row("--zero-superblock|--create|-C", ERASE),
        "nvme" => row("format|sanitize|delete-ns", ERASE),
        "hdparm" => row("--security-erase|--security-erase-enhanced|--trim-sector-ranges", ERASE),
        "badblocks" => row("-w", ERASE),
        _ => return None,
    })
}

/// Programs that name volumes in their own way.
#[rustfmt::skip]
fn on_volumes(program: &str) -> Option<Row> {
    Some(match program {
        "lvremove" | "vgremove" | "lvreduce" => row("not -t|--test; *", ERASE),
        "zfs" => row("not -n; destroy", ERASE),
        "zpool" => row("not -n; destroy|labelclear", ERASE),
        "btrfs" => row("subvolume|subvol|sub delete|del", ERASE),
        "diskutil" => row(
            "erase*|zeroDisk|randomDisk|secureErase|reformat|partitionDisk; apfs delete*|erase*", ERASE),
        "format-volume" | "clear-disk" | "remove-partition" => row("not --WhatIf; ..", ERASE).single_dash(),
        _ => return None,
    })
}

pub fn effect(call: Call<'_>) -> Option<Effect> {
    let row = match on_devices(call.program) {
        Some(row) => names_disk(call).then_some(row)?,
        None => on_volumes(call.program)?,
    };
    let found = row.effect(call, EffectKind::DiskDestroy)?;
    Some(found.instead("Work on an image file instead, and leave real disks to the user."))
}

/// Whether an argument is a real device, or a variable where no file is named.
fn names_disk(call: Call<'_>) -> bool {
    let is_device = |word: &str| {
        let backed_by_file = |name: &str| {
            ["loop", "zram", "ram", "shm/", "null"].iter().any(|it| name.starts_with(it))
        };
        word.strip_prefix("/dev/").is_some_and(|name| !backed_by_file(name))
    };
    let is_variable = |word: &str| word.starts_with('$');
    let is_file = |word: &str| {
        has_part(word, "img image iso loop losetup swapfile")
            || (word.contains('/') && !is_variable(word))
    };
    call.texts().any(is_device) || (call.texts().any(is_variable) && !call.texts().any(is_file))
}
