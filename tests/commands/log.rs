//! The log: where it goes, and what chooses its level.

use crate::support::process::{Home, Running};

fn simulated(home: &Home) -> (Running, String) {
    let (sim, address) = home.sim(&["srj", "--listen", "127.0.0.1:0", "--zones", "1"]);
    (sim, format!("srj@{address}"))
}

fn stderr(home: &Home, arguments: &[&str], rust_log: &str) -> String {
    let output = home.command(arguments).env("RUST_LOG", rust_log).output().expect("the binary runs");
    assert!(output.status.success() && !String::from_utf8_lossy(&output.stdout).contains("DEBUG"), "{output:?}");
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[test]
fn diagnostics_go_to_standard_error_at_the_level_chosen() {
    let home = Home::default();
    let (_sim, target) = simulated(&home);
    assert_eq!(stderr(&home, &["read", &target], ""), "");
    for (arguments, rust_log) in
        [(&["read", &target, "-v"][..], ""), (&["--verbose", "read", &target], "off"), (&["read", &target], "debug")]
    {
        assert!(stderr(&home, arguments, rust_log).contains("DEBUG zonetop::cli"), "{arguments:?}");
    }
    assert!(stderr(&home, &["read", &target], "zonetop=loud").contains("RUST_LOG=\"zonetop=loud\" is ignored"));
}

#[test]
fn the_support_file_has_the_log_without_being_asked() {
    let home = Home::default();
    let (_sim, target) = simulated(&home);
    assert!(!stderr(&home, &["doctor", &target, "--save", "support.json"], "").contains("DEBUG"));
    let file = std::fs::read_to_string(home.path().join("support.json")).unwrap();
    let file: serde_json::Value = serde_json::from_str(&file).unwrap();
    assert!(file["log"][0].as_str().unwrap().contains("DEBUG zonetop::cli"), "{}", file["log"]);
}
