//! The wrappers whose arguments follow the usual pattern. Adding one is a line in `lookup`.

use super::{Status, Target, Wrapper, listed, take_options};
use crate::shell::Place;
use crate::shell::value::Field;

const PLAIN: Wrapper = Wrapper {
    valued: "",
    directory: "",
    env: "",
    line: "",
    idle: "",
    detach: "",
    operands: 0,
    needs_dashes: false,
    target: Target::Program,
    place: Place::Local,
    status: Status::Passed,
};
const AFTER_DASHES: Wrapper = Wrapper { needs_dashes: true, ..PLAIN };
const REMOTE: Wrapper = Wrapper { place: Place::Remote, ..PLAIN };
const REMOTE_LINE: Wrapper = Wrapper { target: Target::Line, needs_dashes: true, ..REMOTE };

const SUDO: Wrapper = Wrapper {
    valued: "-u -g -h -p -r -t -C -T -U -R --user --group --host --prompt --role --type",
    directory: "-D --chdir",
    idle: "-l --list -e --edit -v --validate -V",
    detach: "-b --background",
    ..PLAIN
};
const NPX: Wrapper = Wrapper {
    valued: "-p --package -w --workspace --registry --cache --filter -F",
    directory: "-C --dir --prefix --cwd",
    line: "-c --call",
    ..PLAIN
};
const UV: Wrapper = Wrapper {
    valued: "-p --python --with -w --with-editable --with-requirements --from --extra --group \
             --only-group --no-group --package --project --env-file --index --index-url --spec",
    directory: "--directory",
    ..PLAIN
};
const CONTAINER: Wrapper = Wrapper {
    valued: "-u --user -v --volume -p --publish -l --label -h --hostname -m --memory -a --attach \
             -c --name --network --net --env-file --mount --platform --entrypoint --add-host \
             --cap-add --cap-drop --cpus --device --dns --expose --gpus --group-add --ipc --link \
             --log-driver --log-opt --pid --pull --restart --runtime --security-opt --shm-size \
             --tmpfs --ulimit --userns --volumes-from --index --memory-swap --pids-limit",
    directory: "-w --workdir",
    env: "-e --env",
    detach: "-d --detach",
    operands: 1,
    place: Place::Container,
    ..PLAIN
};
const SSH: Wrapper = Wrapper {
    valued: "-B -b -c -D -E -e -F -I -i -J -L -l -m -O -o -P -p -Q -R -S -W -w",
    idle: "-N -G -V",
    detach: "-f",
    operands: 1,
    needs_dashes: false,
    ..REMOTE_LINE
};

const fn valued(valued: &'static str) -> Wrapper {
    Wrapper { valued, ..PLAIN }
}

/// A wrapper by its program and subcommands.
fn lookup(path: &[&str]) -> Option<Wrapper> {
    Some(match path {
        ["sudo" | "doas" | "pkexec" | "run0"] => SUDO,
        ["su" | "runuser" | "sg"] => {
            Wrapper { valued: "-s -g -G", line: "-c --command", ..AFTER_DASHES }
        }
        ["env"] => {
            Wrapper { directory: "-C --chdir", line: "-S --split-string", ..valued("-u --unset") }
        }
        ["command"] => Wrapper { idle: "-v -V", ..PLAIN },
        [
            "builtin" | "nohup" | "noglob" | "nocorrect" | "busybox" | "toybox" | "chronic"
            | "unbuffer" | "cross-env" | "fakeroot" | "eatmydata" | "proxychains" | "proxychains4"
            | "torsocks" | "valgrind" | "winpty" | "corepack" | "arch" | "dbus-run-session" | "rtk",
        ]
        | [
            "bundle" | "rbenv" | "pyenv" | "asdf" | "nodenv" | "composer" | "opam" | "stack"
            | "cabal" | "fnm",
            "exec",
        ]
        | ["pipenv" | "hatch" | "rye" | "devbox", "run"] => PLAIN,
        ["at" | "batch"] => {
            Wrapper { idle: "-l -c -r -d", status: Status::Detached, ..AFTER_DASHES }
        }
        ["coproc"] => Wrapper { status: Status::Detached, ..PLAIN },
        ["setsid"] => Wrapper { detach: "-f --fork", ..PLAIN },
        ["exec"] => valued("-a"),
        ["time" | "gtime"] => valued("-f -o --format --output"),
        ["nice"] => valued("-n --adjustment"),
        ["ionice"] => valued("-c -n --class --classdata"),
        ["stdbuf"] => valued("-i -o -e"),
        ["caffeinate"] => valued("-t -w"),
        ["sshpass"] => valued("-p -f -d -P"),
        ["strace" | "ltrace"] => valued("-e -o -p -s -u -E -P"),
        ["xvfb-run"] => valued("-n -s -e -f --server-args --server-num"),
        ["unshare" | "systemd-run"] => valued("-u -p --unit --property"),
        ["env-cmd"] => valued("-f -e --file --environments"),
        ["timeout" | "gtimeout"] => {
            Wrapper { operands: 1, ..valued("-k -s --kill-after --signal") }
        }
        ["taskset" | "chrt" | "gosu" | "su-exec" | "faketime"]
        | ["direnv", "exec"]
        | ["rustup", "run"] => Wrapper { operands: 1, ..PLAIN },
        ["flock"] => Wrapper { operands: 1, line: "-c --command", ..valued("-w -E --timeout") },
        ["watch"] => {
            Wrapper { target: Target::Line, status: Status::Lost, ..valued("-n --interval") }
        }
        ["entr"] => Wrapper { line: "-s", status: Status::Lost, ..PLAIN },
        ["nodemon"] => Wrapper { line: "-x --exec", status: Status::Lost, ..AFTER_DASHES },
        ["screen"] => Wrapper {
            idle: "-X -r -x -Q -ls -list -wipe",
            status: Status::Detached,
            ..valued("-S -c -t -p -h -s -T")
        },
        ["cross-env-shell"] => Wrapper { target: Target::Line, ..PLAIN },
        ["npx" | "pnpx" | "bunx"] | ["npm" | "pnpm" | "yarn" | "bun", "exec" | "dlx" | "x"] => NPX,
        ["uvx"] | ["uv" | "pipx", "run"] | ["uv", "tool", "run"] => UV,
        ["poetry" | "pdm" | "pixi" | "volta", "run"] => valued("-e --environment --node"),
        ["coverage", "run"] => valued("--source --rcfile --include --omit --data-file"),
        ["conda" | "mamba" | "micromamba", "run"] => {
            Wrapper { directory: "--cwd", ..valued("-n --name -p --prefix") }
        }
        ["dotenv", "run"] | ["dotenv"] => Wrapper { env: "-v", ..valued("-e -f -c --file") },
        ["script"]
        | ["mise" | "rtx", "exec" | "x"]
        | ["op" | "doppler" | "infisical" | "dotenvx", "run"]
        | ["aws-vault" | "chamber", "exec"] => Wrapper { line: "-c --command", ..AFTER_DASHES },
        ["railway", "run"] => valued("-s --service -e --environment"),
        ["nix-shell"] => Wrapper { line: "--run --command", ..AFTER_DASHES },
        ["chroot"] => Wrapper { operands: 1, place: Place::Container, ..PLAIN },
        ["docker" | "podman" | "nerdctl" | "docker-compose" | "podman-compose", "exec" | "run"]
        | ["docker" | "podman" | "nerdctl", "compose" | "container", "exec" | "run"]
        | ["lxc" | "incus", "exec"] => CONTAINER,
        ["kubectl" | "oc" | "k", "exec" | "run" | "debug"] => {
            Wrapper { place: Place::Container, ..AFTER_DASHES }
        }
        ["ssh" | "autossh"] => SSH,
        ["vagrant", "ssh"]
        | ["gcloud", "compute", "ssh"]
        | ["fly" | "flyctl", "ssh", "console"] => {
            Wrapper { line: "-c -C --command", ..REMOTE_LINE }
        }
        ["heroku", "run"] => {
            Wrapper { valued: "-a --app -r --remote -s --size", needs_dashes: false, ..REMOTE_LINE }
        }
        _ => return None,
    })
}

/// For a program whose wrappers are subcommands, the options before those that take a value.
fn global_options(program: &str) -> Option<&'static str> {
    Some(match program {
        "docker" | "podman" | "nerdctl" | "docker-compose" | "podman-compose" => {
            "-H --host -c --context --config -l --log-level -f --file -p --project-name \
             --profile --env-file --project-directory"
        }
        "kubectl" | "oc" | "k" => "-n --namespace --context --kubeconfig --cluster --user -s",
        "npm" | "pnpm" | "yarn" | "bun" => "-C --dir --prefix --cwd --filter -F -w --workspace",
        "uv" | "poetry" | "pdm" => "--directory --project -C -P -p",
        "dotenv" => "-e -f --file",
        "bundle" | "rbenv" | "pyenv" | "asdf" | "nodenv" | "composer" | "opam" | "stack"
        | "cabal" | "fnm" | "pipenv" | "hatch" | "rye" | "devbox" | "direnv" | "rustup"
        | "pipx" | "pixi" | "volta" | "coverage" | "conda" | "mamba" | "micromamba" | "mise"
        | "rtx" | "op" | "doppler" | "infisical" | "dotenvx" | "aws-vault" | "chamber"
        | "railway" | "lxc" | "incus" | "vagrant" | "gcloud" | "fly" | "flyctl" | "heroku" => "",
        _ => return None,
    })
}

/// The wrapper that a command names, the words after its subcommands, and any directory given
/// before them.
pub fn find<'a>(program: &str, all: &'a [Field]) -> Option<(Wrapper, &'a [Field], Option<String>)> {
    let (mut path, mut args, mut directory) = ([program, "", ""], all, None);
    for length in global_options(program).map_or(0..0, |_| 2..4) {
        let valued = global_options(program)?;
        while args.first().is_some_and(|arg| arg.text.starts_with('-')) {
            // For pnpm, `-w` is a switch.
            let takes_value =
                |name: &str| listed(valued, name) && (program, name) != ("pnpm", "-w");
            for (name, value) in take_options(&mut args, takes_value) {
                directory =
                    listed("-C --dir --cwd --directory", &name).then_some(value).or(directory);
            }
        }
        let Some(subcommand) = args.split_off_first() else { break };
        path[length - 1] = &subcommand.text;
        if let Some(wrapper) = lookup(&path[..length]) {
            return Some((wrapper, args, directory));
        }
    }
    Some((lookup(&[program])?, all, None))
}
