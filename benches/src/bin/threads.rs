//! What a second thread adds when logging to a file, and how close that comes to plain writes.
//!
//! The ways take turns, and each gets its median. The arguments are the records of a turn and the
//! number of rounds, by default 200,000 and 21.

use std::env;
use std::error::Error;

use hedgelog_benches::{files, require_secrets};

fn main() -> Result<(), Box<dyn Error>> {
    require_secrets()?;
    let argument = |index, default| env::args().nth(index).map_or(Ok(default), |text| text.parse());
    let (records, rounds): (u64, u64) = (argument(1, 200_000)?.max(1), argument(2, 21)?.max(1));

    let mut samples = files::ALL.map(|_| Vec::new());
    for _ in 0..rounds {
        for (way, samples) in files::ALL.iter().zip(&mut samples) {
            samples.push((way.run)(records).as_secs_f64() * 1e9 / records as f64);
        }
    }
    samples.iter_mut().for_each(|samples| samples.sort_by(f64::total_cmp));
    let [one, .., plain] = samples.each_ref().map(|samples| samples[samples.len() / 2]);

    println!("| | ns a record | best | one thread ÷ this | this ÷ plain writes |");
    println!("|---|--:|--:|--:|--:|");
    for (way, samples) in files::ALL.iter().zip(samples) {
        let (name, best, median) = (way.name, samples[0], samples[samples.len() / 2]);
        let (gain, cost) = (one / median, median / plain);
        println!("| {name} | {median:.0} | {best:.0} | {gain:.2} | {cost:.2} |");
    }
    Ok(())
}
