//! What is left out when the width runs short, and names whose width is not their length.

use zonetop::domain::Reading;
use zonetop::domain::text::columns::width;
use zonetop::ui::Encoder;

use crate::scripted::{furnace, number, open, plant};

#[tokio::test(start_paused = true)]
async fn two_heater_currents_show_together_or_not_at_all() {
    let (mut panel, plant) = open(plant([furnace("furnace", 4)]), (80, 24)).await;
    let current = |name: &str, value| Reading {
        key: name.to_lowercase(),
        name: format!("Heater current ({name})"),
        value: number(value),
        unit: "A".into(),
    };
    plant.change_zone(1, |zone| {
        (zone.mv, zone.extras) = (Some(number("105.0")), vec![current("CT1", "21.5"), current("CT2", "0.0")]);
    });
    panel.wait(10).await;
    panel.expect("CT1 21.5 A   CT2 0.0 A");
    for (key, needs_both) in [("k", false), ("Enter", true)] {
        panel.press(key).await;
        for columns in 40..=160 {
            panel.size = (columns, 24);
            let screen = panel.screen();
            let shown = ["CT1", "21.5 A", "CT2", " 0.0 A"].map(|part| screen.contains(part));
            assert!(shown == [true; 4] || (shown == [false; 4] && !needs_both), "{screen}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn no_width_cuts_a_number_in_a_message() {
    let (mut panel, _plant) = open(plant([furnace("furnace", 4)]), (80, 24)).await;
    panel.press("s 1250 Enter y").await;
    for columns in 40..=80 {
        panel.size = (columns, 24);
        let page = panel.page();
        let notice = page.lines().last().unwrap();
        assert_eq!(notice.contains("60"), notice.contains("600.0 °C → 1250.0 °C"), "{notice}");
    }
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_name_leaves_the_numbers_in_their_column() {
    let names = ["Plain", "ﾊﾞｯﾁ炉Ｂ", "ﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟﾊﾟ", "Cafe\u{301}", "👩\u{200D}🏭 a", "♨\u{FE0F} b", "👍🏽"];
    let (mut panel, plant) = open(plant([furnace("furnace", 7)]), (80, 24)).await;
    for (channel, name) in (1..).zip(names) {
        plant.change_zone(channel, |zone| (zone.name, zone.pv) = (name.into(), Some(number("612.3"))));
    }
    panel.wait(10).await;
    let screen = panel.screen();
    let places: Vec<usize> =
        screen.lines().skip(3).take(7).map(|row| width(&row[..row.find("612.3").unwrap()])).collect();
    assert_eq!(places, [places[0]; 7], "{screen}");
    let bytes = Encoder::default().encode(panel.frame());
    assert!(!bytes.contains(['\u{200D}', '\u{FE0F}', '🏽']), "terminals disagree on the width of a composed emoji");
    assert!(!bytes.contains("ﾊﾞ ") && bytes.contains("ﾊﾞ"), "nothing may be written over a voicing mark");
}
