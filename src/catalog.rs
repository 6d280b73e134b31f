//! The systems of H. Liang, *Novel Stochastic Programming Formulations for Assemble-to-Order
//! Systems*, PhD thesis, McMaster University, 2017.

use crate::bom::{AtoSystem, Component, Product};
use crate::demand::Demand;

/// The system of Zhang (1997): five components, four products, and budgets of 2,000 to 12,000.
///
/// It has lead times 3, 2, 2, 4, 4 and a window of 1. These give the thesis's results, which the
/// data [as printed](zhang_as_printed) do not.
pub fn zhang() -> AtoSystem {
    zhang_with("Zhang", [3, 2, 2, 4, 4], 1)
}

/// The Zhang system as Table 2.1 of the thesis prints it: lead times 3, 1, 2, 4, 4 and no window.
pub fn zhang_as_printed() -> AtoSystem {
    zhang_with("Zhang, as printed", [3, 1, 2, 4, 4], 0)
}

fn zhang_with(name: &str, lead_times: [u32; 5], window: u32) -> AtoSystem {
    let product = |mean, sd, parts| Row { reward: 1.0, mean, sd, parts };
    let products = [
        product(100.0, 25.0, &[1, 2, 2, 3]),
        product(150.0, 30.0, &[1, 2, 3]),
        product(50.0, 15.0, &[2, 3, 4]),
        product(30.0, 11.0, &[4, 5]),
    ];
    build(name, &[2.0, 3.0, 6.0, 4.0, 1.0], &lead_times, window, &products)
}

/// A **reconstruction** of the IBM desktop system of Cheng, Ettl, Lin and Yao (2002): 17
/// components, six products, and budgets of 6.5 to 13 million.
///
/// Costs, rewards and the bill of materials are those of the thesis's Table 2.2. That table prints
/// no demand and no usable lead times, so these were fitted to the thesis's Appendix B. The lead
/// times of a few cheap components are not pinned down by it.
pub fn ibm() -> AtoSystem {
    let costs =
        [42, 114, 114, 307, 538, 395, 790, 290, 155, 198, 114, 114, 114, 43, 114, 114, 114].map(f64::from);
    let lead_times = [5, 8, 8, 12, 12, 12, 12, 15, 18, 18, 8, 4, 4, 10, 8, 6, 10];
    let product = |reward, parts| Row { reward, mean: 100.0, sd: 20.0, parts };
    let products = [
        product(1363.0, &[1, 2, 3, 4, 8, 9, 11, 12, 16]),
        product(1595.0, &[1, 2, 3, 5, 8, 9, 11, 12, 16]),
        product(1765.0, &[1, 2, 3, 6, 8, 10, 11, 12, 14, 15, 16, 17]),
        product(1494.0, &[1, 2, 3, 6, 8, 10, 11, 13, 16]),
        product(1494.0, &[1, 2, 3, 6, 8, 10, 11, 12, 16]),
        product(1628.0, &[1, 2, 3, 7, 8, 9, 11]),
    ];
    build("IBM", &costs, &lead_times, 0, &products)
}

/// The Λ-system of the thesis's Section 3.3: two products that share one component of cost 1.
///
/// The thesis gives it no lead time. It is 1 here, so lag 1 of a realization is the past demand.
pub fn lambda() -> AtoSystem {
    let product = |mean, sd| Row { reward: 1.0, mean, sd, parts: &[1] };
    build("Lambda", &[1.0], &[1], 0, &[product(100.0, 25.0), product(150.0, 30.0)])
}

struct Row {
    reward: f64,
    mean: f64,
    sd: f64,
    /// The number of the component, once for each unit used.
    parts: &'static [u8],
}

fn build(name: &str, costs: &[f64], lead_times: &[u32], window: u32, products: &[Row]) -> AtoSystem {
    let mut builder = AtoSystem::builder();
    builder.name(name);
    for (number, (&cost, &lead_time)) in (1..).zip(costs.iter().zip(lead_times)) {
        builder.component(Component::new(format!("C{number}")).cost(cost).lead_time(lead_time));
    }
    for (number, row) in (1..).zip(products) {
        let product = Product::new(format!("P{number}"))
            .reward(row.reward)
            .window(window)
            .demand(Demand::normal(row.mean, row.sd));
        builder.product(row.parts.iter().fold(product, |product, part| product.uses(format!("C{part}"), 1)));
    }
    builder.build().expect("the catalog's data are valid")
}
