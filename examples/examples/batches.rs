//! Batches for two targets, of which one is busy at first.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use hedgelog::Output;
use hedgelog::sink::{Batch, Batcher};

fn main() -> Result<(), hedgelog::Error> {
    let is_busy = AtomicBool::new(true);
    let database = move |batch: &mut Batch| {
        if is_busy.swap(false, Ordering::Relaxed) {
            println!("database: busy");
            batch.retry(.., Some(Duration::from_millis(300)), "busy");
        } else {
            println!("database: {} records", batch.len());
        }
        Ok(())
    };
    let meter = |batch: &mut Batch| {
        println!("meter: {} bytes", batch.bytes().len());
        Ok(())
    };
    let batches = Batcher::new(database).also(meter).batch_records(100);
    let guard = hedgelog::builder().output(Output::new(batches)).try_init()?;

    for order_id in 0..250 {
        tracing::info!(order_id, "stored");
    }
    guard.shutdown()
}
