//! Computes what small programs such as `echo`, `printf` and `dirname` print for given arguments.

use crate::model::base64;
use crate::model::limits::MIB;
use crate::model::wording::shell_quote;
use crate::shell::{escapes, value};
use crate::sys::paths;

/// `printf` repeats its format for as long as there are arguments. Past this size, its output
/// counts as unknown.
const MAX_PRINTF_BYTES: usize = 8 * MIB;

pub fn echo(args: &[&str]) -> String {
    let option_count = args.iter().take_while(|arg| is_echo_option(arg)).count();
    let (options, words) = args.split_at(option_count);
    let mut text = words.join(" ");
    if options.iter().any(|option| option.contains('e')) {
        text = escapes::decode(&text);
    }
    if !options.iter().any(|option| option.contains('n')) {
        text.push('\n');
    }
    text
}

fn is_echo_option(arg: &str) -> bool {
    let Some(letters) = arg.strip_prefix('-') else { return false };
    !letters.is_empty() && letters.chars().all(|letter| "neE".contains(letter))
}

/// Flags, widths and precisions are ignored, and numbers are printed as they were given.
pub fn printf(format: &str, mut args: &[&str]) -> Option<String> {
    let format = escapes::decode(format);
    let mut printed = String::new();
    loop {
        let count_before = args.len();
        print_format_once(&format, &mut args, &mut printed)?;
        // Stops early if the remaining arguments would repeat a long format very often.
        let estimate = format.len() * args.len() / 4;
        if printed.len().max(estimate) > MAX_PRINTF_BYTES {
            return None;
        }
        if args.is_empty() || args.len() == count_before {
            return Some(printed);
        }
    }
}

/// Takes as many of `args` as `format` uses. Returns `None` if the format ends inside a `%…`.
fn print_format_once(mut format: &str, args: &mut &[&str], printed: &mut String) -> Option<()> {
    while let Some((before, after)) = format.split_once('%') {
        printed.push_str(before);
        let mut rest = after.trim_start_matches(|c| "-+ #.0123456789".contains(c)).chars();
        let conversion = rest.next()?;
        format = rest.as_str();
        if conversion == '%' {
            printed.push('%');
            continue;
        }
        let arg = args.split_off_first().copied().unwrap_or_default();
        match conversion {
            'b' => printed.push_str(&escapes::decode(arg)),
            'q' => printed.push_str(&shell_quote(arg)),
            _ => printed.push_str(arg),
        }
    }
    printed.push_str(format);
    Some(())
}

pub fn dirname(path: &str) -> &str {
    match path.trim_end_matches('/').rsplit_once('/') {
        Some((parent, _)) if !parent.is_empty() => parent,
        _ if path.starts_with('/') => "/",
        _ => ".",
    }
}

pub fn basename<'a>(path: &'a str, suffix: Option<&str>) -> &'a str {
    let name = paths::file_name(path.trim_end_matches('/'));
    suffix.and_then(|suffix| name.strip_suffix(suffix)).unwrap_or(name)
}

/// The path that `mktemp` prints, with the template in place of the name that it picks. Like that
/// name, the template is a path in the right directory that does not exist yet.
pub fn mktemp(args: &[&str], tmpdir: Option<&str>) -> String {
    let mut directory = None;
    let mut template = None;
    let mut uses_tmpdir = false;
    let mut args = args.iter().copied();
    while let Some(arg) = args.next() {
        match arg {
            "-p" | "-dp" => directory = args.next(),
            "--suffix" => {
                args.next();
            }
            "-t" | "-dt" | "--tmpdir" => uses_tmpdir = true,
            _ if let Some(path) = arg.strip_prefix("--tmpdir=") => directory = Some(path),
            _ if arg.starts_with('-') => {}
            _ => template = Some(arg),
        }
    }
    if let Some(template) = template
        && directory.is_none()
        && !uses_tmpdir
    {
        return template.to_owned();
    }
    let tmpdir = tmpdir.filter(|path| paths::is_rooted(path)).unwrap_or("/tmp");
    let directory = directory.unwrap_or(tmpdir).trim_end_matches('/');
    format!("{directory}/{}", template.unwrap_or("tmp.XXXXXXXXXX"))
}

/// What `base64 -d` prints, if that is text.
pub fn base64_text(encoded: &str) -> Option<String> {
    let bytes = base64::decode(encoded)?;
    Some(value::sanitize(str::from_utf8(&bytes).ok()?).into_owned())
}
