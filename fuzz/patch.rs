//! Any text is read as a patch without a panic, and yields no more than it holds.

#![no_main]

use libfuzzer_sys::fuzz_target;
use patrol::effects::patch;

fuzz_target!(|text: &str| {
    let unified = [0, 1, usize::MAX].map(|strip| patch::parse_unified(text, strip));
    for files in unified.into_iter().chain([patch::parse(text)]) {
        let changed: usize = files.iter().map(|file| file.added.len() + file.removed.len()).sum();
        assert!(changed <= text.len());
        for file in files {
            assert!(!file.path.is_empty() && !file.path.contains('\n'));
            assert_eq!(file.clone().reversed().reversed(), file);
        }
    }
});
