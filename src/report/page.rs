//! What the report says, section by section.

use super::holding::holdings;
use super::html::{Html, section};
use crate::bom::ProductInfo;
use crate::commonality::Formulation;
use crate::planning::{Concession, Diagnosis, Frontier, PoolDiagnosis};
use crate::saa::{Evaluation, Outcome};
use crate::support::text::{self, Table};
use crate::support::watch::Status;

/// Rows of a ranking that are shown without unfolding.
const TOP: usize = 15;
/// With more pools than this, the stock table adds up each component's.
const LISTED_POOLS: usize = 2_000;

pub(super) struct Content<'a> {
    pub(super) chosen: &'a Evaluation,
    pub(super) outcome: Option<&'a Outcome>,
    pub(super) frontier: &'a Frontier,
    pub(super) diagnosis: &'a Diagnosis,
}

impl Content<'_> {
    pub(super) fn page(&self, chart: &str) -> String {
        let title = self
            .chosen
            .plan()
            .system()
            .name()
            .map_or("Stock plan".into(), |name| format!("Stock plan: {name}"));
        let top = [Html::of("h1", &title), Html::of("p class=\"lead\"", &self.recommendation())];
        let alerts = self.alerts().into_iter().map(|alert| Html::of("p class=\"alert\"", &alert));
        let sections = [
            self.changes(),
            self.placement(),
            Some(self.frontier(chart)),
            Some(self.fill_rates()),
            Some(self.money()),
            Some(self.bottlenecks()),
            self.concessions(),
            Some(self.figures()),
            Some(self.stock()),
            self.schedule(),
        ];
        Html::document(&title, top.into_iter().chain(alerts).chain(sections.into_iter().flatten()))
    }

    fn recommendation(&self) -> String {
        let plan = self.chosen.plan();
        let (cost, service) = (text::amount(plan.cost()), 100.0 * self.chosen.service_level().value());
        let how = match plan.formulation() {
            Formulation::Shared => "shared by all products",
            Formulation::Dedicated => "kept apart for each product",
            _ => "shared within groups of products",
        };
        let on_hand = self.chosen.on_hand_cost().map_or(String::new(), |on_hand| {
            format!(" About {} will be on the shelf.", text::rough(on_hand.value()))
        });
        let what =
            if plan.made_stock().next().is_some() { "components and made items" } else { "components" };
        let total = self.outcome.and_then(Outcome::total_cost).map_or(String::new(), |total| {
            format!(
                " Holding and backlog will cost about {} a period, the least that was found.",
                text::rough(total.value())
            )
        });
        format!(
            "Keep {cost} of {what} on hand and on order, {how}, for a service level of {service:.1}%.{on_hand}{total}"
        )
    }

    fn alerts(&self) -> Vec<String> {
        let (given_up, unmet) = (self.chosen.given_up(), self.chosen.unmet_contracts());
        let list = |products: &mut dyn Iterator<Item = ProductInfo<'_>>| {
            Some(text::names(products.map(ProductInfo::name))).filter(|names| !names.is_empty())
        };
        let status = self.outcome.map(Outcome::status);
        let alerts = [
            list(&mut unmet.clone())
                .map(|names| format!("No plan was found that meets the contracts for {names}.")),
            (status == Some(Status::TargetUnreachable))
                .then(|| "The target service level cannot be reached. This is the best plan found.".into()),
            list(&mut given_up.clone()).map(|names| {
                let price =
                    self.chosen.price_of_giving_up().unwrap_or("nearly all those orders will be late".into());
                let keeping =
                    self.outcome.and_then(Outcome::keeping_text).map(|keeping| format!(" But {keeping}."));
                format!("This plan gives up {names}: {price}.{}", keeping.unwrap_or_default())
            }),
            status
                .filter(|status| matches!(status, Status::TimeLimit | Status::Cancelled))
                .map(|status| format!("The search was cut short: {status}.")),
        ];
        let warnings = self.outcome.into_iter().flat_map(Outcome::warnings);
        warnings.map(|warning| format!("Take care: {warning}.")).chain(alerts.into_iter().flatten()).collect()
    }

    fn changes(&self) -> Option<Html> {
        let (text, table) = (self.outcome?.changes_text()?, self.outcome?.changes_table());
        Some(section(
            "What changed",
            &format!("Changes: {text}."),
            table.map(|table| Html::table(&table, &[], TOP)),
        ))
    }

    fn placement(&self) -> Option<Html> {
        let (drawing, [by_level, by_item]) =
            (super::bill::drawing(self.chosen)?, self.chosen.placement_tables()?);
        let note = "The bill of materials, with each level's items that have the most money on hand. Orange items are made to stock, and \
                    blue ones are bought to stock. The others have no base stock, and lie on the shelf only while they wait for other parts.";
        let saving =
            self.outcome.and_then(Outcome::saving_text).map(|saving| format!("The plan takes {saving}. "));
        let tables = [Html::table(&by_level, &[], usize::MAX), Html::table(&by_item, &[], TOP)];
        Some(section(
            "Where the stock sits",
            &(saving.unwrap_or_default() + note),
            [Html::tag("figure", [drawing])].into_iter().chain(tables),
        ))
    }

    fn frontier(&self, chart: &str) -> Html {
        let choice = if self.outcome.is_some() {
            ""
        } else {
            " The plan recommended is the cheapest here that reaches 95%, or else the best."
        };
        let note = format!(
            "The service level is the share of the attainable reward that is earned on time.{choice}"
        );
        let remarks = self.frontier.remarks().into_iter().map(|remark| Html::of("p", &remark));
        let table = Html::tag(
            "details",
            [Html::of("summary", "The figures"), Html::table(&self.frontier.table(), &[], usize::MAX)],
        );
        section(
            "What service costs",
            &note,
            [Html::tag("figure", [Html::svg(chart)])].into_iter().chain(remarks).chain([table]),
        )
    }

    fn fill_rates(&self) -> Html {
        let mut table = self.chosen.fill_table();
        // A product with no demand has no rate: it goes last, and has no bar.
        let rates = self.chosen.fill_rates().zip(&self.chosen.had_demand);
        let rates =
            rates.map(|((_, rate), &had_demand)| if had_demand { rate.value() } else { f64::INFINITY });
        let mut rows: Vec<(f64, Vec<String>)> = rates.zip(table.rows).collect();
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let bars: Vec<[f64; 2]> =
            rows.iter().map(|row| [if row.0.is_finite() { row.0 } else { 0.0 }, 0.0]).collect();
        table.rows = rows.into_iter().map(|row| row.1).collect();
        let table = table.in_order();
        section(
            "Fill rates",
            "The share of each product's demand that is assembled within its window, the lowest first, and the mean periods that its orders wait.",
            [Html::table(&table, &bars, TOP)],
        )
    }

    fn money(&self) -> Html {
        let plan = self.chosen.plan();
        let money = plan.system().components().zip(holdings(plan)).map(|(part, held)| {
            (
                part.name().to_owned(),
                [held.level + held.surplus - held.safety, held.safety].map(|units| units * part.cost()),
            )
        });
        let data = plan.system().data();
        let made = plan.made_levels.iter().zip(plan.made_pipelines()).enumerate().map(
            |(parent, (&level, pipeline))| {
                let pipeline = pipeline.min(level as f64);
                (
                    data.tree.name(parent).to_owned(),
                    [pipeline, level as f64 - pipeline].map(|units| units * data.made[parent].cost),
                )
            },
        );
        let kind = if plan.made_stock().next().is_some() { "Item" } else { "Component" };
        let mut rows: Vec<(String, [f64; 2])> =
            money.chain(made).filter(|row| row.1[0] + row.1[1] > 0.0).collect();
        let total = |parts: [f64; 2]| parts[0] + parts[1];
        rows.sort_by(|a, b| total(b.1).total_cmp(&total(a.1)));
        if rows.len() > TOP + 1 {
            let rest = rows.split_off(TOP);
            rows.push((
                format!("{} other {}s", rest.len(), kind.to_lowercase()),
                [0, 1].map(|part| rest.iter().map(|row| row.1[part]).sum()),
            ));
        }
        let largest = rows.iter().map(|row| total(row.1)).fold(0.0, f64::max);
        let mut table = Table::new([kind], ["Pipeline", "Safety", "Share"]);
        for (name, parts) in &rows {
            table.row([
                name.clone(),
                text::grouped(parts[0], 0),
                text::grouped(parts[1], 0),
                text::percent(total(*parts) / plan.cost()),
            ]);
        }
        let bars: Vec<[f64; 2]> = rows.iter().map(|row| row.1.map(|part| part / largest)).collect();
        let note = "Pipeline stock (blue) covers mean demand while orders are on their way. Safety stock (orange) is what lies above it.";
        section("Where the money goes", note, [Html::table(&table, &bars, usize::MAX)])
    }

    fn bottlenecks(&self) -> Html {
        // A pool with no stock is a product given up, which the top of the page has said.
        let pools: Vec<PoolDiagnosis<'_>> = self
            .diagnosis
            .pools()
            .filter(|pool| pool.service_lost() > 0.0 && pool.pool().level() > 0)
            .collect();
        let together = pools.chunk_by(|a, b| {
            a.service_lost() == b.service_lost()
                && a.pool().products().map(ProductInfo::id).eq(b.pool().products().map(ProductInfo::id))
        });
        let mut groups: Vec<(f64, &[PoolDiagnosis<'_>])> =
            together.map(|group| (group[0].service_lost() * group.len() as f64, group)).collect();
        groups.sort_by(|a, b| b.0.total_cmp(&a.0));
        groups.truncate(TOP);
        let mut table = Table::new(["Components", "Hold back (share of periods)"], ["Short", "Points lost"]);
        for (lost, group) in &groups {
            let labels: Vec<String> = group.iter().map(|pool| pool.pool().label()).collect();
            let names = text::names(labels.iter().map(String::as_str));
            table.row([
                names,
                group[0].held_back_text(),
                text::percent(group[0].shortage_rate()),
                text::grouped(100.0 * lost, 2),
            ]);
        }
        let bars: Vec<[f64; 2]> = groups.iter().map(|group| [group.0 / groups[0].0, 0.0]).collect();
        let content = if groups.is_empty() {
            Html::of("p", "No stocked component ran short.")
        } else {
            Html::table(&table, &bars, TOP)
        };
        section(
            "Bottlenecks",
            "The stocked components that cost the most service, and how often they run short. Those in one row always run short together.",
            [content].into_iter().chain(self.diagnosis.made_table().map(|made| Html::table(&made, &[], TOP))),
        )
    }

    fn concessions(&self) -> Option<Html> {
        let concessions = Some(self.diagnosis.concessions()).filter(|all| !all.is_empty())?;
        let note = "What late deliveries and lot sizes cost this plan. Only the stock of the parts concerned is adjusted, so planning anew could gain more.";
        let remark = self.diagnosis.concessions_left_out().map(|remark| Html::of("p", &remark));
        Some(section(
            "What to ask of suppliers",
            note,
            [Html::table(&Concession::table(concessions), &[], TOP)].into_iter().chain(remark),
        ))
    }

    fn figures(&self) -> Html {
        let mut facts = self.outcome.map_or_else(|| self.chosen.facts(), Outcome::facts);
        self.diagnosis.add_facts(&mut facts);
        section(
            "The plan in figures",
            "Figures in brackets are 95% intervals. A point is one percent of the attainable reward.",
            [Html::table(&facts, &[], usize::MAX)],
        )
    }

    fn schedule(&self) -> Option<Html> {
        let note = "The levels are for the first of these periods. The later ones follow the forecast, and are not promised: solve again each period.";
        Some(section(
            "What to expect next",
            note,
            [Html::table(&self.chosen.plan().schedule_table()?, &[], usize::MAX)],
        ))
    }

    fn stock(&self) -> Html {
        let plan = self.chosen.plan();
        let stocked = || plan.pools().filter(|pool| pool.level() > 0 || pool.surplus() > 0.0);
        let mut table = Table::new(["Component", "For"], ["Lead time", "Unit cost", "Level", "Cost"]);
        let mut costs = Vec::new();
        let mut row = |part: crate::bom::ComponentInfo<'_>, users: String, level: f64, surplus: f64| {
            costs.push((level + surplus) * part.cost());
            let numbers = [
                part.lead_time().to_string(),
                text::price(part.cost()),
                text::grouped(level, 0),
                text::grouped((level + surplus) * part.cost(), 2),
            ];
            table.row([part.name().into(), users].into_iter().chain(numbers));
        };
        let mut note =
            "Each period, order what brings stock on hand and on order, less backlog, up to the level."
                .to_owned();
        if plan
            .system()
            .components()
            .any(|part| part.lot_size() > 1 || part.min_order() > 0 || part.review_period() > 1)
        {
            note += " Where a supplier has terms, order at each review, and round up to its minimum and to whole lots. The cost includes what that adds on average.";
        }
        if stocked().count() > LISTED_POOLS && plan.formulation() != Formulation::Shared {
            let held = plan
                .system()
                .components()
                .zip(holdings(plan))
                .filter(|(_, held)| held.level + held.surplus > 0.0);
            held.for_each(|(part, held)| {
                row(part, format!("{} pools", held.pools), held.level, held.surplus)
            });
            note += " Each component's pools are added up here; the exported plan lists them one by one.";
        } else {
            stocked().for_each(|pool| {
                row(
                    pool.component(),
                    text::names(pool.products().map(ProductInfo::name)),
                    pool.level() as f64,
                    pool.surplus(),
                )
            });
        }
        if let empty @ 1.. = plan.pools().len() - stocked().count() {
            note += &format!(" Pools with no stock are left out: {empty} of {}.", plan.pools().len());
        }
        let made = plan.made_table().map(|made| Html::table(&made, &[], usize::MAX));
        section(
            "Stock levels",
            &note,
            made.into_iter().chain([Html::table(&table.ranked(costs), &[], usize::MAX)]),
        )
    }
}
