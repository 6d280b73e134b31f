//! A made-to-order system as one that assembles in no time, with each part needed earlier.
//!
//! Product j needs part i so many periods o(i, j) before it is done. If o(i, j) = a(i) + b(j) throughout, that is a
//! lead time longer by a(i) and a window shorter by b(j). That fails if a product needs one part at several times.

use std::collections::BTreeMap;

use super::items::Rewards;
use super::tree::Node;
use super::{AtoSystem, Data, Made};

/// A system without stages that stands in for one with them. Ids are those of the other.
#[derive(Clone, Debug)]
pub(crate) struct Shifted {
    pub(crate) system: AtoSystem,
    /// Whether every plan serves the same in both. If not, some parts have more time here, so it serves no less.
    pub(crate) is_exact: bool,
}

/// By product: each of its components, and its o(i, j).
type Offsets = Vec<BTreeMap<usize, i64>>;

/// By component a(i), and by product b(j).
struct Shifts {
    parts: Vec<i64>,
    products: Vec<i64>,
}

impl Data {
    /// Whether no made item may be stocked.
    pub(crate) fn is_made_to_order(&self) -> bool {
        !self.made.iter().any(Made::is_stockable)
    }

    /// Whether the [shifted](AtoSystem::shifted) system stands in for this one exactly.
    pub(crate) fn has_exact_shifts(&self) -> bool {
        self.offsets(i64::max)
            .filter(|offsets| self.offsets(i64::min).as_ref() == Some(offsets))
            .and_then(|offsets| self.exact_shifts(&offsets))
            .is_some_and(|shifts| self.keeps_suppliers(&shifts))
    }

    /// `None` if one is longer than its product's best reward allows. `pick` chooses among the times at which a product needs one part.
    fn offsets(&self, pick: fn(i64, i64) -> i64) -> Option<Offsets> {
        let mut below = vec![BTreeMap::<usize, i64>::new(); self.made.len()];
        for parent in self.tree.bottom_up() {
            let (mut own, time) = (BTreeMap::<usize, i64>::new(), i64::from(self.made[parent].lead_time));
            let mut add = |component: usize, offset: i64| {
                own.entry(component).and_modify(|known| *known = pick(offset, *known)).or_insert(offset);
            };
            for &(node, _) in self.tree.children(parent) {
                match node {
                    Node::Component(component) => add(component, time),
                    Node::Parent(child) => {
                        below[child].iter().for_each(|(&component, offset)| add(component, time + offset))
                    }
                }
            }
            below[parent] = own;
        }
        let offsets = below.split_off(self.tree.top(0));
        let is_in_time = |(own, product): (&BTreeMap<usize, i64>, &super::ProductData)| {
            own.values().all(|&offset| offset <= product.delays[0].into())
        };
        offsets.iter().zip(&self.products).all(is_in_time).then_some(offsets)
    }

    /// The shifts that give every offset, with no a(i) below 0; `None` if there are none.
    fn exact_shifts(&self, offsets: &Offsets) -> Option<Shifts> {
        let (mut parts, mut products) = (vec![None; self.components.len()], vec![None; offsets.len()]);
        for first in 0..offsets.len() {
            let (mut next, mut linked, mut used) = (vec![(first, 0)], Vec::new(), Vec::new());
            while let Some((product, shift)) = next.pop() {
                if products[product].is_some() {
                    continue;
                }
                products[product] = Some(shift);
                linked.push(product);
                for (&part, offset) in &offsets[product] {
                    let own = offset - shift;
                    if parts[part].is_none() {
                        used.push(part);
                        next.extend(
                            self.components[part]
                                .users
                                .iter()
                                .map(|user| (user.product, offsets[user.product][&part] - own)),
                        );
                    }
                    if *parts[part].get_or_insert(own) != own {
                        return None;
                    }
                }
            }
            let least = used.iter().filter_map(|&part| parts[part]).min().unwrap_or(0);
            used.into_iter().for_each(|part| parts[part] = parts[part].map(|shift| shift - least));
            linked
                .into_iter()
                .for_each(|product| products[product] = products[product].map(|shift| shift + least));
        }
        let known = |all: Vec<Option<i64>>| all.into_iter().map(Option::unwrap_or_default).collect();
        Some(Shifts { parts: known(parts), products: known(products) })
    }

    /// Whether deliveries have the same law after these shifts. Parts that come in step, from one late supplier or on review
    /// days, must move alike, and a normal lead time that is often cut off at 0 cannot move at all.
    fn keeps_suppliers(&self, shifts: &Shifts) -> bool {
        /// Fewer deviations than this above 0, and one lead time in 50 or more is cut off.
        const UNCUT: f64 = 2.0;
        let (mut by_supplier, mut of_reviews) = (BTreeMap::new(), None);
        self.components.iter().zip(&shifts.parts).filter(|(part, _)| !part.users.is_empty()).all(
            |(part, &shift)| {
                let (terms, time) = (&part.terms, &part.terms.lead_time);
                let is_cut = time.history.is_none() && time.stated_mean + 0.5 < UNCUT * time.stated_sd;
                (!time.is_random() || *by_supplier.entry(terms.supplier_index).or_insert(shift) == shift)
                    && (terms.review_period == 1 || *of_reviews.get_or_insert(shift) == shift)
                    && (shift == 0 || !is_cut)
            },
        )
    }

    /// Shifts whose sums are never above the offsets.
    fn least_shifts(&self, offsets: &Offsets) -> Shifts {
        let products: Vec<i64> = offsets.iter().map(|own| own.values().copied().min().unwrap_or(0)).collect();
        let least = |part: usize| {
            self.components[part]
                .users
                .iter()
                .map(|user| offsets[user.product][&part] - products[user.product])
                .min()
        };
        Shifts { parts: (0..self.components.len()).map(|part| least(part).unwrap_or(0)).collect(), products }
    }
}

impl AtoSystem {
    /// The stand-in for plans that stock no made item. `None` if some product's assembly takes longer than its best
    /// reward allows, or if the shifts would change how parts are delivered.
    pub(crate) fn shifted(&self) -> Option<Shifted> {
        let (earliest, latest) = (self.data().offsets(i64::max)?, self.data().offsets(i64::min)?);
        self.shifted_by(&latest).map(|own| Shifted { is_exact: own.is_exact && earliest == latest, ..own })
    }

    /// The stand-in for stock that is divided, which paths cannot run. A part that a product needs at several times is all needed at
    /// the first, so the true system serves no less.
    pub(crate) fn shifted_for_divided(&self) -> Option<Shifted> {
        self.shifted_by(&self.data().offsets(i64::max)?)
    }

    fn shifted_by(&self, offsets: &Offsets) -> Option<Shifted> {
        let (data, exact) = (self.data(), self.data().exact_shifts(offsets));
        let (is_exact, shifts) = (exact.is_some(), exact.unwrap_or_else(|| data.least_shifts(offsets)));
        data.keeps_suppliers(&shifts).then_some(())?;
        let mut builder = self.edit_as(data.tag);
        for (component, shift) in builder.components.iter_mut().zip(shifts.parts) {
            let history = component.lead_time_history.iter_mut().flatten();
            component.lead_time.iter_mut().chain(history).for_each(|periods| *periods += shift as u32);
        }
        for ((product, own), shift) in builder.products.iter_mut().zip(&data.products).zip(shifts.products) {
            let rewards = (shift..=own.window().into()).map(|delay| own.rewards[delay.max(0) as usize]);
            (product.rewards, product.window, product.made) =
                (Some(Rewards::ByDelay(rewards.collect())), None, Made::default());
        }
        builder.assemblies.iter_mut().for_each(|assembly| assembly.made = Made::default());
        Some(Shifted { system: builder.build().ok()?, is_exact })
    }
}
