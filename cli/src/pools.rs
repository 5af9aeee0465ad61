//! Finding, making, resizing, listing and removing pools.

use crate::amount::{self, Amount};
use crate::failure::Failure;
use crate::{escape, machine, output};
use seinpaal::ipc::{Error, Pool};
use std::collections::HashMap;
use std::path::Path;

/// Only the default pool is made if it is missing, so that a mistyped name is an error.
pub fn open(name: &Path) -> Result<Pool, Failure> {
    match Pool::open(name) {
        Err(Error::NotFound { .. }) if name.as_os_str() == machine::POOL => machine::create(),
        opened => opened.map_err(with_known_pools),
    }
}

pub fn create(name: &Path, sizes: &[Amount]) -> Result<(), Failure> {
    let pairs = amount::pairs(sizes)?;
    check_variables(sizes)?;
    match Pool::create(name, pairs) {
        Ok(_) => Ok(()),
        Err(Error::Mismatch { path, existing, requested, .. }) => Err(Failure::new(format!(
            "{} exists with {existing}, and not with {requested}: \
             use `seinpaal resize`, or remove it first",
            path.display()
        ))),
        Err(error) => Err(error.into()),
    }
}

pub fn resize(name: &Path, sizes: &[Amount]) -> Result<(), Failure> {
    let (pairs, pool) = (amount::pairs(sizes)?, open(name)?);
    // A program may have made a semaphore that signals fill. More room for those adds no permits.
    let semaphores = pool.status()?.semaphores;
    let supply = |(name, size): (&str, u64)| {
        let signalled = semaphores.iter().find(|old| old.name == name && old.permits < old.maximum);
        (name.to_owned(), signalled.map_or(size, |old| old.permits.min(size)), size)
    };
    Ok(pool.resize(pairs.into_iter().map(supply))?)
}

pub fn list() -> Result<(), Failure> {
    output::print(Pool::list()?.iter().map(|name| escape::text(name) + "\n").collect::<String>())
}

pub fn remove(name: &Path) -> Result<(), Failure> {
    Pool::remove(name).map_err(with_known_pools)
}

fn with_known_pools(error: Error) -> Failure {
    let Error::NotFound { path, .. } = error else { return error.into() };
    let missing = format!("there is no pool {}", path.display());
    Failure::new(match &*Pool::list().unwrap_or_default() {
        [] => format!("{missing}: `seinpaal create` makes one"),
        names => format!("{missing}: the pools are {}", names.join(", ")),
    })
}

/// Each semaphore needs a variable of its own, to tell a job which permits it has.
fn check_variables(sizes: &[Amount]) -> Result<(), Failure> {
    let mut users = HashMap::from([("DIR".to_owned(), "the folder of pools".to_owned())]);
    for Amount { name, .. } in sizes {
        let variable = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_").to_uppercase();
        if let Some(other) = users.insert(variable.clone(), format!("`{name}`")) {
            return Err(Failure::new(format!(
                "`{name}` and {other} would share the variable SEINPAAL_{variable}: \
                 choose another name"
            )));
        }
    }
    Ok(())
}
