//! Finds the builds whose parts are at several sites.

use std::collections::{BTreeMap, HashMap};

use crate::operation::lots::Lot;
use crate::operation::position::OnHand;
use crate::operation::quantity::Quantity;

/// By component and then by site: the stock that no earlier build has taken. What has no site can be used anywhere.
pub(super) struct Sites<'a>(HashMap<usize, BTreeMap<Option<&'a str>, Quantity>>);

impl<'a> Sites<'a> {
    pub(super) fn new(on_hand: &'a [OnHand]) -> Self {
        let mut stock = HashMap::<_, BTreeMap<_, _>>::new();
        for OnHand { component, quantity, site } in on_hand {
            *stock.entry(component.index).or_default().entry(site.as_deref()).or_default() +=
                Quantity::of(*quantity);
        }
        // A component that is at no site cannot split a build.
        stock.retain(|_, sites| sites.keys().any(Option::is_some));
        Self(stock)
    }

    /// Takes the parts of one build, from the site that has most of them, and so on. Returns those sites, if they are several.
    pub(super) fn pick(&mut self, lots: &[&Lot]) -> Vec<String> {
        let mut needs = BTreeMap::<usize, Quantity>::new();
        let located =
            lots.iter().flat_map(|lot| lot.needs()).filter(|(draw, _)| self.0.contains_key(&draw.component));
        located.for_each(|(draw, need)| *needs.entry(draw.component).or_default() += need);
        let (mut sites, mut next) = (Vec::new(), None);
        loop {
            for (component, need) in &mut needs {
                let Some(held) = self.0.get_mut(component).and_then(|sites| sites.get_mut(&next)) else {
                    continue;
                };
                let taken = (*need).min(*held);
                (*need, *held) = (*need - taken, *held - taken);
            }
            needs.retain(|_, need| *need > Quantity::ZERO);
            next = self.fullest(&needs);
            let Some(site) = next else { break };
            sites.push(site.to_owned());
        }
        if sites.len() > 1 { sites } else { Vec::new() }
    }

    /// The site that covers the largest share of these needs, summed over the components.
    fn fullest(&self, needs: &BTreeMap<usize, Quantity>) -> Option<&'a str> {
        let mut shares = BTreeMap::<&str, f64>::new();
        for (component, need) in needs {
            for (site, held) in self.0[component].iter().filter(|(_, held)| **held > Quantity::ZERO) {
                *shares.entry((*site)?).or_default() += (held.units() / need.units()).min(1.0);
            }
        }
        shares.into_iter().min_by(|a, b| b.1.total_cmp(&a.1)).map(|(site, _)| site)
    }
}
