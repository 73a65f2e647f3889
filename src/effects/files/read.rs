//! Programs that read the files they are given, and may put their result in another.

use crate::effects::args::Syntax;
use crate::effects::expand::Purpose;
use crate::effects::line::Line;
use crate::shell::Word;

#[derive(Clone, Copy)]
struct Reader {
    syntax: Syntax,
    /// The first operand is a pattern or a program, unless one of these options gives it.
    script: Option<&'static str>,
    /// Options under which none of the content is shown; `*` if it never is.
    silent: &'static str,
    /// Options that name a file to write.
    output: &'static str,
}

const fn plain(short: &'static str, long: &'static str) -> Reader {
    Reader { syntax: Syntax::new(short, long), script: None, silent: "", output: "" }
}

const SEARCH_LONG: &str = "regexp= file= include= exclude= exclude-dir= max-count= context= \
    after-context= before-context= glob= iglob= type= type-not= replace= max-depth= sort=";
const SEARCH: Reader = Reader {
    script: Some("-e -f --regexp --file --files"),
    silent: "-q -c -l -L --quiet --count --files --files-with-matches --files-without-match",
    ..plain("e:f:m:A:B:C:d:D:", SEARCH_LONG)
};

fn reader(program: &str) -> Option<Reader> {
    Some(match program {
        "cat" | "tac" | "nl" | "less" | "more" | "bat" | "batcat" | "zcat" | "rev" | "strings"
        | "base64" | "base32" | "paste" | "comm" | "expand" | "view" | "uniq" | "hexdump"
        | "od" => plain("", ""),
        "head" | "tail" => plain("n:c:s:", "lines= bytes="),
        "xxd" | "fold" | "fmt" | "column" => plain("l:s:c:g:w:", ""),
        "cut" => plain("b:c:d:f:", "delimiter= fields="),
        "diff" | "sdiff" | "colordiff" => {
            Reader { silent: "-q --brief", ..plain("U:C:x:I:W:", "exclude= label=") }
        }
        "sort" | "shuf" => Reader { output: "-o --output", ..plain("k:t:o:S:T:", "key= output=") },
        "iconv" => Reader { output: "-o --output", ..plain("f:t:o:", "output=") },
        "grep" | "egrep" | "fgrep" | "zgrep" | "ag" | "ack" => SEARCH,
        "rg" => {
            Reader { syntax: Syntax::new("e:f:m:A:B:C:g:t:T:r:j:M:E:d:", SEARCH_LONG), ..SEARCH }
        }
        "sed" => Reader {
            script: Some("-e -f --expression --file"),
            ..plain("e:f:", "expression= file=")
        },
        "awk" | "gawk" | "mawk" => Reader { script: Some("-f"), ..plain("F:v:f:", "") },
        "jq" | "yq" => Reader {
            script: Some("-f --from-file"),
            ..plain("f:", "arg= argjson= indent= from-file=")
        },
        "wc" | "cmp" | "md5sum" | "sha1sum" | "sha256sum" | "sha512sum" | "shasum" | "cksum"
        | "source" | "." => Reader { silent: "*", ..plain("", "") },
        _ => return None,
    })
}

pub fn effects(line: &mut Line<'_>, program: &str, words: &[Word]) {
    let Some(reader) = reader(program) else { return };
    let args = reader.syntax.parse(words);
    let skipped = usize::from(reader.script.is_some_and(|options| !args.has(options)));
    let files = line.targets(args.operands.iter().skip(skipped).copied(), Purpose::Read);
    if reader.silent == "*" || args.has(reader.silent) {
        line.consult(&files);
    } else {
        line.read(&files);
    }
    let output = line.targets(args.value(reader.output), Purpose::Write);
    if output.only().is_some_and(|output| files.paths().any(|file| file == output)) {
        line.edit(&output);
    } else {
        line.overwrite(&output, None);
    }
}
