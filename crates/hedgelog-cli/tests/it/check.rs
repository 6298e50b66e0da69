use crate::support::{SECRET, feed, hedgelog, output, write};

#[test]
fn without_a_file_it_lists_the_variables_by_name() {
    let outcome = feed(hedgelog(&["check"]).env("REDIS_PASSWORD", "test"), "");
    assert_eq!(outcome.stdout, "masked: DB_PASSWORD\ntoo weak to mask: REDIS_PASSWORD\n");
}

#[test]
fn a_valid_file_adds_its_rules_and_opens_nothing() {
    let directory = tempfile::tempdir().unwrap();
    let config = "[mask]\nsecret_names = ['*_PIN']\nexempt_names = ['DB_PASSWORD']\nenv_files = ['.env']\n\n[[output]]\nto = 'file'\npath = 'logs/app.log'\n\n[profile.dev]\nlevel = 'debug'\n";
    write(directory.path(), "app.toml", config);
    write(directory.path(), ".env", "API_TOKEN=w7Hn2Qp5Zr9x\n");
    let mut check = hedgelog(&["check"]);
    check
        .current_dir(&directory)
        .env("HEDGELOG_CONFIG", "app.toml")
        .env("DOOR_PIN", "p4Lm8Xc2Vb6n");
    assert_eq!(
        feed(&mut check, "").stdout,
        "app.toml is valid\nprofiles: dev\nmasked: API_TOKEN, DOOR_PIN\n"
    );
    assert!(!directory.path().join("logs").exists());
}

#[cfg(feature = "full")]
#[test]
fn network_outputs_are_known() {
    let directory = tempfile::tempdir().unwrap();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let config =
        format!("[[output]]\nto = 'loki'\nurl = 'http://{}/push'\n", server.local_addr().unwrap());
    assert!(
        output(&["check", &write(directory.path(), "app.toml", config)], "").contains("is valid")
    );
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err());
}

#[test]
fn a_fault_is_placed_and_masked() {
    let directory = tempfile::tempdir().unwrap();
    let file = write(directory.path(), "app.toml", format!("\n[[output]]\nto = '{SECRET}'\n"));
    let outcome = feed(&mut hedgelog(&["check", &file]), "");
    assert_eq!((outcome.code, &*outcome.stdout), (Some(1), ""));
    assert!(
        outcome.stderr.contains("app.toml, line 3") && !outcome.stderr.contains(SECRET),
        "{outcome:?}"
    );

    let file = write(directory.path(), "profiles.toml", "[profile.dev]\n");
    assert!(output(&["check", &file, "--profile", "dev"], "").contains("is valid"));
    assert_eq!(feed(&mut hedgelog(&["check", &file, "--profile", "prod"]), "").code, Some(1));
    assert_eq!(feed(&mut hedgelog(&["check", "absent.toml"]), "").code, Some(1));
}
