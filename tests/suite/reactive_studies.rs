//! Models that draw values once, branch and react, through `--rare`, `size`, `sweep` and `report`.

use serde_json::Value;

use crate::support::*;

/// A larger battery passes the threshold in time for a surge that a smaller one never sees.
const SURGE: &str = "storage linear { capacity = 50 Wh }
    profile {
      draw 10 W for uniform(0 h, 10 h)
      if charge > 110 Wh { draw 250 W for 1 h }
    }";

const PRINTER: &str = "storage linear { capacity = 500 Wh; max_discharge = 900 W }
    device servers { draw uniform(100 W, 400 W) for 2 h }
    device printer { idle for 1 h; draw 600 W for 1 min }";

fn normal_tail(z: f64) -> f64 {
    0.5 * libm::erfc(z / 2_f64.sqrt())
}

/// `P(X >= least)` for a sum of `count` values, which are each index with these chances.
fn sum_tail(chances: &[f64], count: usize, least: usize) -> f64 {
    let mut sums = vec![1.0];
    for _ in 0..count {
        let mut next = vec![0.0; sums.len() + chances.len()];
        for (sum, so_far) in sums.iter().enumerate() {
            for (value, chance) in chances.iter().enumerate() {
                next[sum + value] += so_far * chance;
            }
        }
        sums = next;
    }
    sums[least..].iter().sum()
}

fn poisson_tail(mean: f64, least: u32) -> f64 {
    let term = |count: f64| (count * mean.ln() - mean - libm::lgamma(count + 1.0)).exp();
    (least..least + 200).map(f64::from).map(term).sum()
}

#[track_caller]
fn assert_rare(model: &str, expected: f64) -> Value {
    let mut answer = Value::Null;
    for seed in 1..=scaled(1, 5) {
        let flags = ["--rare", "--json", "--seed", &seed.to_string()];
        answer = on(model, "simulate", &flags).json();
        let error = number(&answer, "probability") / expected - 1.0;
        assert!(
            error.abs() < 0.12 && answer["trusted"] == true,
            "expected {expected:e} of\n{model}\n{answer}"
        );
    }
    answer
}

#[test]
fn a_rare_branch_is_found_wherever_it_lies() {
    let noise = "draw 10 W for uniform(1 h, 2 h)";
    let fail = "draw 200 W for 1 h";
    assert_rare(
        &profile(&format!("{noise}; choose {{ 1e-9 {{ {fail} }} }}")),
        1e-9,
    );

    // Between a rarer branch and a commoner one, which are harmless.
    let harmless = "draw 1 W for 1 h";
    let branches = format!("9e-10 {{ {harmless} }}\n1e-9 {{ {fail} }}\n1e-4 {{ {harmless} }}");
    assert_rare(&profile(&format!("{noise}; choose {{ {branches} }}")), 1e-9);

    let rounds = format!("repeat 50 {{ idle for exp(1); choose {{ 1e-12 {{ {fail} }} }} }}");
    assert_rare(&profile(&rounds), 5e-11);
}

#[test]
fn unlucky_branches_in_a_row_are_found() {
    // Nothing comes nearer to failing until the last of them.
    let nested = (0..4).fold("draw 200 W for 1 h".to_owned(), |inner, _| {
        format!("choose {{ 0.1 % {{ {inner} }} }}")
    });
    assert_rare(
        &profile(&format!("draw 10 W for uniform(1, 2); {nested}")),
        1e-12,
    );

    let each = "repeat 5 { choose { 1 % { draw 21 W for 1 h } } }";
    assert_rare(&profile(each), 1e-10);

    // Four in a row, from the start or after any of 26 rounds that fill the battery.
    let anywhere = "storage linear { capacity = 100 Wh; when_full = clamp }
        profile { repeat 30 { choose { 0.1 % { draw 30 for 1 } else { feed 200 for 1 } } } }";
    assert_rare(anywhere, (1.0 + 26.0 * 0.999) * 1e-12);
}

#[test]
fn tails_of_counts_meet_their_closed_forms() {
    let retries = "storage linear { capacity = 169.5 Wh }
        profile { repeat 100 {
          draw 1 W for 1 h
          choose { 10 % { repeat empirical(1, 2, 3) { draw 1 W for 1 h } } }
        } }";
    let third = 0.1 / 3.0;
    assert_rare(retries, sum_tail(&[0.9, third, third, third], 100, 70));

    let once = "repeat poisson(5) { draw 4.1 W for 1 h }";
    assert_rare(&profile(once), poisson_tail(5.0, 25));
    let often = "repeat 50 { repeat poisson(0.1) { draw 4.1 W for 1 h } idle for 1 h }";
    assert_rare(&profile(often), poisson_tail(5.0, 25));
}

#[test]
fn values_that_are_drawn_once_are_tilted() {
    let wind = "let wind = normal(1, 0.15)
        storage linear { capacity = 380 Wh }
        profile { repeat 4 { draw 300 W * wind for 10 min } }";
    assert_rare(wind, normal_tail(6.0));

    let field = "storage linear { capacity = lognormal(100 Wh, 0.1) }
        profile { draw 50 W for 1 h }";
    assert_rare(field, normal_tail(2_f64.ln() / 0.1));

    let horizon = "storage linear { capacity = 100 Wh }
        horizon lognormal(1 h, 0.4)
        profile { repeat forever { draw 10 W for 1 h } }";
    assert_rare(horizon, normal_tail(10_f64.ln() / 0.4));
}

#[test]
fn a_generator_that_fails_to_start_is_found() {
    // The charge gets down to the threshold only in a long outage.
    let model = "storage linear { capacity = 100 Wh; when_full = clamp }
        device load { draw 10 W for exp(mean = 1 h) }
        device generator {
          idle for 100 h until charge <= 20 %
          choose {
            1e-5 { stop }
            else { feed 10 W for 100 h }
          }
        }";
    assert_rare(model, 1e-5 * (-10.0_f64).exp());
}

#[test]
fn tails_behind_a_rare_branch_are_found() {
    // The other branch comes near far more often, and fails less.
    let behind = |steps: &str| {
        profile(&format!(
            "choose {{ 1e-6 {{ {steps} }} else {{ draw 3 W for exp(mean = 1 h) }} }}"
        ))
    };
    let in_the_open = (-100.0_f64 / 3.0).exp();

    let heavy = behind("draw 10 W for lognormal(0.01 h, 1.5)");
    assert_rare(
        &heavy,
        1e-6 * normal_tail(1000_f64.ln() / 1.5) + in_the_open,
    );
    let many = behind("repeat 10 { draw 4 W for exp(mean = 1 h) }");
    assert_rare(&many, 1e-6 * erlang_tail(10, 25.0) + in_the_open);
    let choices = behind("repeat 100 { choose { 5 % { draw 6.7 W for 1 h } } }");
    assert_rare(
        &choices,
        1e-6 * sum_tail(&[0.95, 0.05], 100, 15) + in_the_open,
    );
}

#[test]
fn an_overload_from_two_rare_branches_is_found() {
    let model = "storage linear { capacity = 10 kWh; max_discharge = 900 W }
        device a { choose { 1e-5 { draw 600 W for 1 h } } }
        device b { idle for uniform(0 h, 2 h); choose { 1e-4 { draw 600 W for 1 h } } }";
    let answer = assert_rare(model, 0.5e-9);
    assert_eq!(answer["overloaded"], answer["probability"]);
}

#[test]
fn an_overload_by_timing_alone_is_not_hidden_by_a_rarer_failure() {
    // The pulses overlap with probability 2e-5, and the battery runs empty with 1e-11.
    let model = "storage linear { capacity = 100 Wh; max_discharge = 900 W }
        device a { idle for uniform(0 h, 10 h); draw 600 W for 1e-4 h }
        device b { idle for uniform(0 h, 10 h); draw 600 W for 1e-4 h }
        device c { draw 4 W for exp(mean = 1 h) }";
    let outcome = on(model, "simulate", &["--rare", "--json", "--runs", "1e5"]);
    assert!(outcome.stderr.contains("meet by chance"), "{outcome:?}");

    let answer = outcome.json();
    assert_eq!(answer["evidence"], "confidence");
    assert!(number(&answer, "high") >= 2e-5, "{answer}");
}

#[test]
fn runs_that_cannot_be_followed_cast_doubt() {
    // The feed keeps `solve` from answering in their place.
    let model = profile(
        "draw 1 W for 1 s; feed 0.5 W for 1 s
         choose { 1e-6 { repeat 2e4 { idle for 1 s } draw 200 W for 1 h } }
         draw 4 W for exp(mean = 1 h)",
    );
    let flags = ["--rare", "--runs", "2000", "--max-risk", "1e-3"];
    let outcome = on(&model, "simulate", &flags);
    assert_eq!(outcome.code, 1, "{outcome:?}");
    assert!(outcome.stderr.contains("do not trust"), "{outcome:?}");
}

#[test]
fn a_count_that_is_too_long_is_refused_though_few_runs_get_to_it() {
    let endless = "repeat 1e12 { idle for exp(1) }";
    for steps in [
        format!("choose {{ 1e-4 {{ {endless} }} }}"),
        format!("choose {{ 99.99 % {{ draw 200 W for 1 h }} }}\n{endless}"),
        format!("let wait = exp(1)\nidle for wait\n{endless}"),
    ] {
        on(&profile(&steps), "simulate", &[]).refused("steps, and the limit is");
    }

    // A loop that is left early is as long as its runs are.
    let left = profile("repeat 1e12 { idle for 1 h; choose { 0.02 % { stop } } }");
    on(&left, "simulate", &["--runs", "10"]).ok();
}

#[test]
fn size_says_what_it_assumed_of_a_controller() {
    // Half of the battery is used, and then 50 Wh at most.
    let model = "storage linear { capacity = 50 Wh }
        profile { draw 10 W until charge <= 50 %; draw 10 W for uniform(0 h, 5 h) }";
    let answer = on(model, "size", &["--risk", "20%", "--json"]).json();
    assert!(
        (80.0..82.0).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert_eq!(answer["assumed"], "more capacity never raises the risk");
    assert_eq!(answer["monotone"], true);
    assert_eq!(answer["neighbours"].as_array().unwrap().len(), 9);
}

#[test]
fn size_warns_where_more_capacity_does_harm() {
    let outcome = on(SURGE, "size", &["--risk", "20%"]);
    assert!(
        outcome.stderr.contains("a larger battery of"),
        "{outcome:?}"
    );
    assert!(outcome.ok().contains("which is not so here"));

    let answer = on(SURGE, "size", &["--risk", "20%", "--json"]).json();
    assert!(
        (80.0..82.0).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert_eq!(answer["monotone"], false);
}

#[test]
fn size_finds_capacities_between_too_small_and_too_leaky() {
    // Under 60 Wh the draw empties it. Over 90 Wh, the leak does so before the end.
    let model = "storage linear { capacity = 50 Wh; when_full = clamp; self_discharge = 1 % / h }
        profile { draw 6e7 W for 1e-6 h; feed 0.9 W for 1e6 h }";
    let answer = on(model, "size", &["--risk", "20%", "--json"]).json();
    assert!(
        (60.0..60.1).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert_eq!(answer["monotone"], false);
}

#[test]
fn size_scales_a_random_capacity() {
    // A fifth of the batteries have under 85 % of the typical capacity.
    let model = "storage linear { capacity = uniform(75 Wh, 125 Wh) }
        profile { draw 170 W for 1 h }";
    let answer = on(model, "size", &["--risk", "20%", "--json"]).json();
    assert!(
        (200.0..202.0).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert_eq!(answer["capacity_is_typical"], true);

    let sweep = on(
        model,
        "sweep",
        &["--vary", "capacity=1Wh,2Wh", "--runs", "10"],
    );
    assert!(
        sweep.stderr.contains("replace the random capacity"),
        "{sweep:?}"
    );

    let aged = "storage linear { capacity = 100 Wh; health = uniform(50 %, 100 %) }
        profile { draw 120 W for 1 h }";
    let answer = on(aged, "size", &["--risk", "20%", "--json"]).json();
    assert!(
        (200.0..203.0).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
    assert!(answer.get("capacity_is_typical").is_none());
}

#[test]
fn size_names_the_limit_where_overloads_exceed_the_risk() {
    let outcome = on(PRINTER, "size", &["--risk", "20%"]);
    assert_eq!(outcome.code, 1);
    assert!(outcome.stderr.contains("overloads alone"), "{outcome:?}");
    assert!(outcome.stderr.contains("`max_discharge`"), "{outcome:?}");

    let vary = [
        "--vary",
        "max_discharge=500W..2kW",
        "--set",
        "capacity=1kWh",
    ];
    let answer = on(
        PRINTER,
        "size",
        &[&["--risk", "20%", "--json"], &vary[..]].concat(),
    )
    .json();
    assert!(
        (940.0..945.0).contains(&number(&answer["ranges"][0], "from")),
        "{answer}"
    );
}

#[test]
fn size_varies_a_let_and_meets_a_small_risk() {
    let wind = "let wind = normal(1, 0.15)
        storage linear { capacity = 240 Wh }
        profile { repeat 4 { draw 300 W * wind for 10 min } }";
    let flags = ["--risk", "20%", "--json", "--vary", "wind=0.5..2"];
    let answer = on(wind, "size", &flags).json();
    assert!(
        (1.199..=1.2).contains(&number(&answer["ranges"][0], "to")),
        "{answer}"
    );

    // Six standard deviations have a tail of 9.87e-10.
    let answer = on(wind, "size", &["--risk", "9.87e-10", "--json"]).json();
    assert!(
        (380.0..382.0).contains(&number(&answer, "capacity_wh")),
        "{answer}"
    );
}

#[test]
fn sweep_and_report_tell_overloads_apart() {
    let flags = ["--vary", "max_discharge=850W,2kW", "--runs", "1e4", "--csv"];
    let csv = on(PRINTER, "sweep", &flags).ok();
    let lines: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(lines[0][4..], ["depleted", "overcharged", "overloaded"]);
    assert_sampled(lines[1][6].parse().unwrap(), 0.5, 1e4, 0.0, "overloaded");
    assert_eq!(lines[2][6], "0");

    let page = on(PRINTER, "report", &["-o", "-", "--runs", "1e4"]).ok();
    for words in [
        "runs empty or is overloaded",
        "and overloading 0.3",
        "It is overloaded after 1 h, by a net demand of 9",
    ] {
        assert!(page.contains(words), "no `{words}`");
    }
}

#[test]
fn solve_refuses_each_form_by_name_at_its_line() {
    for (steps, name) in [
        ("let load = exp(1); feed load for 1 h", "`let`"),
        ("draw exp(1) until charge <= 20 %", "`until`"),
        ("if charge > 20 % { draw 1 W for exp(1) }", "`if`"),
        ("choose { 10 % { feed 1 W for 1 h } }", "`choose`"),
        ("mode on { draw 1 W for exp(1) }", "`mode`"),
        ("repeat poisson(3) { feed 1 W for 1 h }", "count"),
    ] {
        let message = on(&profile(steps), "solve", &[]).refused(name);
        assert!(message.contains(":3:"), "{message}");
    }
    on(PRINTER, "solve", &[]).refused("`max_discharge`");
}
