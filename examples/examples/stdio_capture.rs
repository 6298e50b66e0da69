//! Stray prints, and those of a child process, become masked records.

#[cfg(unix)]
fn main() -> std::io::Result<()> {
    let _guard = hedgelog::init();
    let _capture = hedgelog::sink::capture_stdio()?;

    println!("connecting to postgres://shop:made-up-password@localhost/orders");
    eprintln!("the old driver is deprecated");
    std::process::Command::new("echo").arg("hello from a child").status()?;
    Ok(())
}

#[cfg(not(unix))]
fn main() {
    eprintln!("capturing stdout and stderr needs Unix");
}
