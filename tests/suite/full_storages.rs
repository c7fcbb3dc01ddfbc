//! What becomes of a storage that is full while the charger goes on.

use proptest::prelude::any;

use crate::bank_files::{agreeing, assert_all_give, two_linear};
use crate::generated::{Dice, for_all};
use crate::support::*;

/// Modest and JANI. RealySt refuses a leak in a bank.
const FILES: usize = 2;

#[test]
fn a_parallel_pack_stays_full_on_its_charger() {
    assert_all_give(&input("parallel-pack-not-kept-full.watt"), 0.0, FILES);
}

/// `a` is full at once, and takes 1.25 W to make up its leak. So `b` gains 3.75 Wh an hour, and
/// the two hold 175 Wh after 20 h. The pulse is too brief for the leak to matter.
#[test]
fn a_full_storage_makes_up_its_leak_while_another_still_fills() {
    let fields = [
        "capacity = 100; self_discharge = 1 % / h; charge_efficiency = 80 %; when_full = clamp",
        "capacity = 100; initial = 0; when_full = clamp",
    ];
    for (energy, expected) in [(174.9, 0.0), (175.1, 1.0)] {
        let steps = format!("feed 5 for 20; draw {energy} * 1000 for 0.001");
        assert_all_give(&two_linear(fields, "parallel", &steps), expected, FILES);
    }
}

#[test]
fn equal_kibams_in_parallel_charge_like_one_of_twice_the_size() {
    let fields = "c = 0.3; k_prime = 0.5; initial = 10 %; self_discharge = 0.2 % / h
        when_full = clamp";
    let steps = "profile { feed 200 for uniform(1, 20); draw 10 for 4.5 }";
    let one = format!("storage kibam {{ capacity = 100; {fields} }}\n{steps}");
    let two = format!(
        "storage kibam a {{ capacity = 50; {fields} }}
         storage kibam b {{ capacity = 50; {fields} }}
         policy parallel\n{steps}"
    );

    let expected = number(&on(&one, "simulate", &["--json"]).json(), "probability");
    assert!((0.2..0.8).contains(&expected), "{expected}");
    assert_all_give(&two, expected, FILES);
}

#[test]
fn another_policy_is_warned_of_a_long_rest_beside_the_charger() {
    let model = input("parallel-pack-not-kept-full.watt");
    let is_warned = |model: &str, policy: &str| {
        let outcome = on(model, "check", &["--set", &format!("policy={policy}")]);
        outcome.stderr.contains("rests until the next")
    };
    assert!(is_warned(&model, "sequential") && is_warned(&model, "fullest"));
    assert!(!is_warned(&model, "parallel"));

    // The remedy that the warning names.
    let daily = model.replace("feed 100 W for 8 week", "repeat 56 { feed 100 W for 1 d }");
    assert!(!is_warned(&daily, "sequential"));
    assert_all_give(&daily.replace("parallel", "sequential"), 0.0, FILES);
}

#[test]
fn a_full_kibam_whose_powers_cancel_leaves_no_delay_open() {
    let reacting = input("modest-kibam-clamp-unresolved-delay.watt");
    let plain = "storage kibam { capacity = 17.317; c = 0.5; k_prime = 30; when_full = clamp }
        horizon 12
        device d0 { repeat 3 { feed empirical(20, 160) for 2 } }
        device d1 { repeat forever { idle for uniform(0.25, 0.253); draw 20 for 0.5 } }";
    for model in [&reacting, plain] {
        for encoding in ["locations", "network"] {
            agreeing(model, encoding, 300, FILES);
        }
    }
}

/// Leaking storages of both kinds, on a charger that fills them, and then under a load.
fn random_pack(dice: &mut Dice) -> String {
    let mut text = format!(
        "policy {}\n",
        dice.pick(&["parallel", "parallel", "fullest"])
    );
    for number in 0..2 + dice.below(2) {
        let [kind, wells] = [["linear", ""], ["kibam", "c = 0.4; k_prime = 3"]][dice.below(2)];
        text += &format!(
            "storage {kind} s{number} {{ capacity = {}; initial = {}; self_discharge = {} / h
             charge_efficiency = {}; when_full = {}; {wells} }}\n",
            dice.pick(&["20", "50"]),
            dice.pick(&["5 %", "60 %", "100 %"]),
            dice.pick(&["0", "2 %", "15 %"]),
            dice.pick(&["1", "0.8"]),
            dice.pick(&["clamp", "clamp", "clamp", "clamp", "error"]),
        );
    }
    let sun = dice.pick(&["8", "20", "uniform(2, 60)"]);
    text + &format!(
        "device sun {{ feed {sun} for uniform(5, 30) }}
         device load {{ idle for 4; draw 20 for 1; idle until time >= 30; draw 40 for exp(3) }}"
    )
}

#[test]
fn random_packs_on_a_charger_agree_with_their_files() {
    for_all(10, any::<u64>(), |seed| {
        let mut dice = Dice(seed);
        let text = random_pack(&mut dice);
        agreeing(&text, dice.pick(&["locations", "network"]), 200, FILES);
    });
}
