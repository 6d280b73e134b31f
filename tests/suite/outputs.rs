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

#[test]
fn an_output_replaces_neither_an_input_nor_another_output() {
    let folder = workplace();
    folder.file("settings.toml", "[tables]\npath = \"tables\"\n");
    folder.file("sheets.toml", "[tables]\ncomponents = \"book.xlsx#components\"\nproducts = \"book.xlsx#products\"\nbom = \"book.xlsx#bom\"\n");
    let periods: String = (0..7).map(|lag| format!("1,{lag},40,15\n")).collect();
    folder.file("sample.csv", format!("realization,lag,City bike,E-bike\n{periods}"));
    succeed(&folder, "ato init tables && ato init book.xlsx");
    succeed(&folder, "ln model.toml hard.json && ln -s model.toml soft.csv && ln -s new.csv ahead.csv");
    let contents = || succeed(&folder, "find . -type f -exec cksum {} + | sort");
    let before = contents();
    let cases = [
        ("solve model.toml --budget 1", "--report ./model.toml", "the model model.toml"),
        ("solve model.toml --budget 1", "--export hard.json", "the model model.toml"),
        ("frontier model.toml", "--export soft.csv", "the model model.toml"),
        ("check model.toml", "--save tables/../model.toml", "the model model.toml"),
        ("check model.toml >> model.toml", "--save /dev/stdout", "the model model.toml"),
        ("solve book.xlsx --budget 1", "--export book.xlsx", "the model book.xlsx"),
        ("solve tables --budget 1", "--export tables/bom.csv", "the model's table tables/bom.csv"),
        ("check settings.toml", "--save settings.toml", "the model settings.toml"),
        ("frontier settings.toml", "--report tables/bom.csv", "the model's table tables/bom.csv"),
        ("frontier sheets.toml", "--export book.xlsx", "the model's table book.xlsx"),
        (
            "solve model.toml --budget 1 --scenarios sample.csv",
            "--export sample.csv",
            "--scenarios sample.csv",
        ),
        ("solve model.toml --budget 1 --export new.csv", "--report ./new.csv", "--export new.csv"),
        ("frontier model.toml --export new.csv", "--export ahead.csv", "--export new.csv"),
    ];
    for (command, output, replaced) in cases {
        let run = shell(&folder, &format!("ato {command} {output}"));
        let message = String::from_utf8(run.stderr).unwrap();
        assert!(
            message.contains(&format!("{output} would replace {replaced}; give")),
            "{command}: {message}"
        );
        assert!(run.status.code() == Some(2) && run.stdout.is_empty());
    }
    for path in ["model.toml", "soft.csv", "tables"] {
        assert_eq!(shell(&folder, &format!("ato init {path}")).status.code(), Some(2));
    }
    assert_eq!(contents(), before);
    // An earlier result is no input.
    succeed(&folder, &format!("{SOLVE} --export new.csv && {SOLVE} --export new.csv"));
}

#[test]
fn a_failed_export_loses_no_other_output() {
    for command in [SOLVE, "ato frontier model.toml --budgets 70000:80000:10000 --effort 0.05"] {
        let folder = workplace();
        succeed(&folder, "mkdir a.csv c.xlsx");
        let run = shell(
            &folder,
            &format!(
                "{command} --export a.csv --export b.json --export c.xlsx --export d.csv --report e.html"
            ),
        );
        let message = String::from_utf8(run.stderr).unwrap();
        assert!(
            message.contains("cannot write a.csv") && message.contains("cannot write c.xlsx"),
            "{message}"
        );
        assert_eq!(run.status.code(), Some(1));
        for (file, part) in [("b.json", "service_level"), ("d.csv", "cost"), ("e.html", "</html>")] {
            assert!(text(&folder, file).contains(part));
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_result_that_cannot_be_printed_is_still_saved() {
    let folder = workplace();
    for (command, file) in
        [(format!("{SOLVE} --export"), "plan.csv"), ("ato check model.toml --save".into(), "saved.toml")]
    {
        assert_eq!(shell(&folder, &format!("{command} {file} > /dev/full")).status.code(), Some(1));
        assert!(text(&folder, file).contains("Motor"));
    }
}
