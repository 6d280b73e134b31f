use ato::{Assembly, AtoSystem, Component, Demand, Error, Plan, Product, Sample, Sharing, catalog};

use crate::support::assert_refused;

fn part(name: &str) -> Component {
    Component::new(name).cost(1.0).lead_time(1)
}

fn product(name: &str) -> Product {
    Product::new(name).reward(1.0).demand(Demand::poisson(2.0))
}

fn build(component: Component, product: Product) -> ato::Result<AtoSystem> {
    let mut builder = AtoSystem::builder();
    builder.component(component);
    builder.product(product);
    builder.build()
}

#[test]
fn sub_assemblies_are_multiplied_out() {
    let mut builder = AtoSystem::builder();
    let (spoke, grease) = (builder.component(part("spoke")), builder.component(part("grease")));
    let wheel = builder.assembly(Assembly::new("wheel").uses(spoke, 32).uses("hub", 1));
    builder.assembly(Assembly::new("hub").uses(grease, 0.35));
    let bike = builder.product(product("bike").uses(wheel, 2).uses(spoke, 4));
    let pair = builder.product(product("pair").uses(bike, 2));
    let system = builder.build().unwrap();
    let bom = |id| {
        system
            .product(id)
            .unwrap()
            .components()
            .map(|(part, quantity)| (part.name(), quantity))
            .collect::<Vec<_>>()
    };
    assert_eq!(bom(bike), [("spoke", 68.0), ("grease", 0.7)]);
    assert_eq!(bom(pair), [("spoke", 136.0), ("grease", 1.4)]);
}

#[test]
fn a_cycle_is_named() {
    let mut builder = AtoSystem::builder();
    builder.assembly(Assembly::new("frame").uses("fork", 1));
    builder.assembly(Assembly::new("fork").uses("frame", 1));
    builder.product(product("bike").uses("frame", 1));
    assert!(matches!(builder.build(), Err(Error::Cycle { path, .. }) if path == ["frame", "fork", "frame"]));
}

#[test]
fn a_bill_of_materials_that_is_too_deep_is_refused() {
    let mut builder = AtoSystem::builder();
    let mut below: ato::Part = builder.component(part("screw")).into();
    for level in 0..20_000 {
        below = builder.assembly(Assembly::new(format!("level {level}")).uses(below, 1)).into();
    }
    builder.product(product("top").uses(below, 1));
    assert_refused(builder.build(), &["depth", "limit of 100"]);
}

#[test]
fn bad_values_name_their_item() {
    let good = || product("bike").uses("frame", 1);
    assert_refused(build(part("frame").cost(-1.0), good()), &["component \"frame\"", "cost is -1"]);
    assert_refused(build(part("frame").cost(f64::NAN), good()), &["component \"frame\"", "cost is NaN"]);
    assert_refused(build(Component::new("frame").cost(1.0), good()), &["lead_time is missing"]);
    assert_refused(build(part("frame").lead_time(u32::MAX), good()), &["lead_time", "10000"]);
    assert_refused(build(part("frame").min_stock(5).max_stock(4), good()), &["max_stock is 4"]);
    assert_refused(build(part("frame"), product("bike")), &["product \"bike\"", "empty bill"]);
    assert_refused(build(part("frame"), product("bike").uses("frmae", 1)), &["did you mean \"frame\""]);
    assert_refused(build(part("frame"), product("bike").uses("frame", 0)), &["quantity of \"frame\" is 0"]);
    assert_refused(build(part("frame"), good().rewards([2.0, 1.0]).window(3)), &["a list of 4"]);
    assert_refused(build(part("frame"), good().demand(Demand::normal(5.0, -1.0))), &["sd is -1"]);
    assert_refused(build(part("frame"), good().demand(Demand::negative_binomial(9.0, 2.0))), &["Poisson"]);
    assert_refused(
        build(part("frame"), good().demand(Demand::history([]))),
        &["at least one recorded period"],
    );
    assert_refused(
        build(part("frame"), good().uses("frame", 1e8).demand(Demand::poisson(1e11))),
        &["\"frame\"", "larger units"],
    );
    assert_refused(AtoSystem::builder().build(), &["a product is missing"]);
}

#[test]
fn all_problems_come_at_once() {
    let mut builder = AtoSystem::builder();
    builder.component(part("frame"));
    builder.component(part("frame").cost(-2.0));
    builder.product(product("bike").reward(f64::INFINITY));
    let error = builder.build().unwrap_err();
    assert!(matches!(
        error.problems(),
        [
            Error::DuplicateName { .. },
            Error::InvalidValue { .. },
            Error::InvalidValue { .. },
            Error::EmptyBom { .. }
        ]
    ));
}

#[test]
fn ids_of_another_system_are_refused() {
    let (ours, theirs) = (catalog::zhang(), catalog::zhang());
    let (component, product_id) = (theirs.component_id("C1").unwrap(), theirs.product_id("P1").unwrap());
    assert!(matches!(ours.component(component), Err(Error::OtherSystem { .. })));
    assert!(matches!(Sharing::grouped(&ours, [[product_id]]), Err(Error::OtherSystem { .. })));
    assert!(matches!(build(part("C1"), product("P1").uses(component, 1)), Err(Error::OtherSystem { .. })));
}

#[test]
fn plans_and_samples_must_fit_the_system() {
    let system = catalog::lambda();
    assert_refused(Plan::new(Sharing::dedicated(&system), [1]), &["1 levels for 2 pools"]);
    assert_refused(Plan::new(Sharing::shared(&system), [u64::MAX]), &["component \"C1\"", "level"]);
    assert_refused(Sample::new(&system, [[[1, 2]]]), &["realization 1 has 1 periods"]);
    assert_refused(Sample::new(&system, [[[1], [2]]]), &["each of the 2 products"]);
    assert_refused(Sample::draw(&system, 0, 1), &["1 or more"]);
    assert_refused(Sample::draw(&system, usize::MAX, 1), &["fewer realizations"]);
}
