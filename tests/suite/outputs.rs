//! Where the command's files go, and where they must not.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::{Command, Output};

use crate::support::Folder;

const SOLVE: &str = "ato solve model.toml --budget 75000 --effort 0.05";

/// A folder with the example as `model.toml`.
fn workplace() -> Folder {
    let folder = Folder::new();
    ato::io::write_example(folder.path().join("model.toml")).unwrap();
    folder
}

fn shell(folder: &Folder, line: &str) -> Output {
    let script = format!("ato() {{ \"$ATO\" \"$@\"; }}; {line}");
    let mut shell = Command::new("sh");
    shell
        .args(["-c", &script])
        .env("ATO", env!("CARGO_BIN_EXE_ato"))
        .current_dir(folder.path())
        .output()
        .unwrap()
}

#[track_caller]
fn succeed(folder: &Folder, line: &str) -> String {
    let output = shell(folder, line);
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn text(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn a_dangling_link_is_written_through() {
    let folder = workplace();
    fs::create_dir(folder.path().join("sub")).unwrap();
    let links = [
        ("first.toml", "sub/second.toml"),
        ("sub/second.toml", "saved.toml"),
        ("new.toml", "sub/new.toml"),
        ("tables", "sub/tables"),
        ("loop", "loop"),
    ];
    links.iter().for_each(|(link, target)| symlink(target, folder.path().join(link)).unwrap());
    succeed(&folder, "ato check model.toml --save first.toml && ato init new.toml && ato init tables");
    for file in ["sub/saved.toml", "sub/new.toml", "sub/tables/bom.csv"] {
        assert!(text(&folder, file).contains("Motor"));
    }
    assert_eq!(shell(&folder, "ato check model.toml --save loop").status.code(), Some(1));
    assert!(links.iter().all(|(link, _)| folder.path().join(link).is_symlink()));
}

#[test]
fn a_report_to_an_open_stream_follows_what_was_printed() {
    let folder = workplace();
    let run = |path: &str| format!("echo before && {SOLVE} --report {path} && echo after");
    let piped = succeed(&folder, &run("/dev/stdout"));
    succeed(&folder, &format!("({}) > out", run("/dev/stdout")));
    succeed(&folder, &format!("({}) > both 2>&1", run("/dev/stderr")));
    succeed(&folder, &format!("({}) >> log 3>> log", run("/dev/fd/3")));
    for text in [piped, text(&folder, "out"), text(&folder, "both"), text(&folder, "log")] {
        assert!(
            ["before\n", "Formulation", "<html", "</html>", "after\n"]
                .map(|part| text.find(part).unwrap())
                .is_sorted()
        );
        assert!(text.starts_with("before\n") && text.ends_with("after\n"));
    }
}
