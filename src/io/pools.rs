//! Makes a plan from pools that a file lists by name, checking that they fit the model.

use std::collections::{BTreeSet, HashSet};

use crate::bom::{AtoSystem, User};
use crate::commonality::{Plan, PoolData, Sharing};
use crate::support::error::{Error, Item, Place, Result};
use crate::support::limits;
use crate::support::text;

#[derive(Clone)]
pub(crate) struct NamedPool {
    pub(crate) place: Place,
    pub(crate) component: String,
    /// `None` stands for every product that uses the component.
    pub(crate) products: Option<Vec<String>>,
    pub(crate) level: f64,
}

/// What a file's plan is read for.
pub(crate) enum Reading {
    /// It must fit the model.
    Exact,
    /// The model may have changed since. These are the names that it no longer has.
    #[cfg_attr(not(feature = "import"), allow(dead_code, reason = "only the importer reads a previous plan"))]
    Previous(Vec<String>),
}

impl Reading {
    /// Whether to leave out a name that the model may have lost.
    pub(super) fn skips(&mut self, name: &str, is_known: bool) -> bool {
        let Self::Previous(gone) = self else { return false };
        gone.extend((!is_known).then(|| name.into()));
        !is_known
    }

    /// The pools that the model still has, with the products that still draw on them. As in [`Plan::carry_over`], a
    /// new user joins a component's only pool if no component has several, and otherwise gets an empty one.
    fn fit(&mut self, system: &AtoSystem, file: &Place, mut named: Vec<NamedPool>) -> Vec<NamedPool> {
        if matches!(self, Self::Exact) {
            return named;
        }
        named.retain(|pool| !self.skips(&pool.component, system.component_id(&pool.component).is_ok()));
        let mut by_component: Vec<Vec<NamedPool>> = system.components().map(|_| Vec::new()).collect();
        for pool in named {
            system
                .component_id(&pool.component)
                .into_iter()
                .for_each(|id| by_component[id.index].push(pool.clone()));
        }
        let is_shared = by_component.iter().all(|pools| pools.len() <= 1);
        for (component, pools) in system.components().zip(&mut by_component) {
            let mut unserved: BTreeSet<usize> =
                component.products().map(|product| product.id().index).collect();
            for pool in pools.iter_mut() {
                let mut is_user =
                    |name: &String| system.product_id(name).is_ok_and(|id| unserved.remove(&id.index));
                match pool.products.as_mut().filter(|_| !is_shared) {
                    Some(names) => names.retain(|name| is_user(name)),
                    None => (pool.products, unserved) = (None, BTreeSet::new()),
                }
            }
            pools.retain(|pool| pool.products.as_ref().is_none_or(|names| !names.is_empty()));
            let empty = |products| NamedPool {
                place: file.clone(),
                component: component.name().into(),
                products,
                level: 0.0,
            };
            match is_shared {
                true => pools.extend(pools.is_empty().then(|| empty(None))),
                false => pools.extend(
                    unserved.into_iter().map(|user| empty(Some(vec![system.product_at(user).name().into()]))),
                ),
            }
        }
        by_component.into_iter().flatten().collect()
    }
}

/// `errors` are those already found in the file.
pub(crate) fn plan(
    system: &AtoSystem,
    file: &Place,
    named: Vec<NamedPool>,
    mut errors: Vec<Error>,
    reading: &mut Reading,
) -> Result<Plan> {
    let components = &system.data().components;
    // By component and user: whether a pool serves it.
    let mut served: Vec<Vec<bool>> =
        components.iter().map(|component| vec![false; component.users.len()]).collect();
    let mut pools: Vec<(PoolData, u64)> = Vec::new();
    let is_made = |pool: &NamedPool| {
        system.component_id(&pool.component).is_err()
            && text::find(&system.data().tree.names, &pool.component).is_some()
    };
    let stocked = named.into_iter().filter(|pool| !system.data().services.contains(&pool.component));
    let (made, named): (Vec<NamedPool>, Vec<NamedPool>) = stocked.partition(is_made);
    for pool in reading.fit(system, file, named) {
        match resolve(system, &pool, &mut served) {
            Ok(resolved) => pools.push(resolved),
            Err(error) => errors.push(pool.place.locate(error)),
        }
    }
    for (component, served) in components.iter().zip(&served).filter(|(_, served)| served.contains(&false)) {
        let lacking = component.users.iter().zip(served).filter(|(_, served)| !**served);
        let names = text::names(lacking.map(|(user, _)| system.product_at(user.product).name()));
        let field =
            if served.contains(&true) { format!("the stock for {names}") } else { "the stock level".into() };
        let cure = "list it, with 0 if none is kept";
        errors.push(file.locate(Error::missing(&Item::Component(component.name.clone()), field, cure)));
    }
    Error::all(errors)?;
    pools.sort_by_key(|(pool, _)| (pool.component, pool.users.first().map(|user| user.product)));
    let (pools, levels): (Vec<PoolData>, Vec<u64>) = pools.into_iter().unzip();
    with_made(Plan::new(Sharing::from_pools(system, pools), levels)?, made, reading)
}

/// The plan with the levels of these sub-assemblies and products.
pub(super) fn with_made(mut plan: Plan, made: Vec<NamedPool>, reading: &mut Reading) -> Result<Plan> {
    let mut seen = HashSet::new();
    for NamedPool { place, component: name, level, .. } in made {
        let (item, data) = (Item::Assembly(name.clone()), plan.system().data());
        if reading.skips(&name, data.has_stages() && text::find(&data.tree.names, &name).is_some()) {
            continue;
        }
        if !seen.insert(name.clone()) {
            return Err(place.locate(Error::mismatch(&item, "it is given its stock twice", "list it once")));
        }
        let changed = whole_level(&item, level).and_then(|level| plan.with_made_level(&name, level));
        plan = changed.map_err(|error| place.locate(error))?;
    }
    Ok(plan)
}

fn whole_level(item: &Item, level: f64) -> Result<u64> {
    if limits::within(item, "level", level, 0.0, limits::LEVEL)?.fract() != 0.0 {
        return Err(Error::invalid(item, "level", level, "a whole number"));
    }
    Ok(level as u64)
}

fn resolve(system: &AtoSystem, pool: &NamedPool, served: &mut [Vec<bool>]) -> Result<(PoolData, u64)> {
    let of_plan = |error: Error| match error {
        Error::UnknownName { expected, name, suggestion, .. } => {
            Error::UnknownName { item: Item::Plan, expected, name, suggestion }
        }
        other => other,
    };
    let component = system.component_id(&pool.component).map_err(of_plan)?.index;
    let (item, all) = (Item::Component(pool.component.clone()), &system.data().components[component].users);
    let position = |name: &String| {
        let product = system.product_id(name).map_err(of_plan)?.index;
        all.binary_search_by_key(&product, |user| user.product).map_err(|_| {
            let problem = format!("product {name:?} does not use it");
            let cure = "check that the plan is for this model";
            Error::mismatch(&item, problem, cure)
        })
    };
    let mut positions: Vec<usize> = match &pool.products {
        Some(names) => names.iter().map(position).collect::<Result<_>>()?,
        None => (0..all.len()).collect(),
    };
    positions.sort_unstable();
    if positions.is_empty() && !all.is_empty() {
        return Err(Error::missing(&item, "products", "name those that draw on this pool"));
    }
    for &position in &positions {
        if std::mem::replace(&mut served[component][position], true) {
            let problem = format!(
                "product {:?} is given its stock twice",
                system.product_at(all[position].product).name()
            );
            return Err(Error::mismatch(&item, problem, "list each pool once"));
        }
    }
    let users: Vec<User> = positions.into_iter().map(|position| all[position]).collect();
    Ok((PoolData { component, users }, whole_level(&item, pool.level)?))
}
