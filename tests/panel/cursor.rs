//! Only a person's choice changes which zone the next key writes to.

use zonetop::domain::records::{Origin, Priority};

use crate::driver::Driver;
use crate::screens::line;
use crate::scripted::{Scripted, open};

/// The cursor is on a healthy zone, and other zones are in alarm.
async fn on_zone_6() -> (Driver, Scripted) {
    let (mut panel, plant) = open(line(), (80, 24)).await;
    plant.raise("flue/2", Origin::Limit, Priority::High, "PV high", "above 500 °C");
    panel.press("j j j j j").await;
    (panel, plant)
}

#[tokio::test(start_paused = true)]
async fn a_look_at_anything_leaves_the_cursor_where_it_was() {
    for look in [
        "e Esc",
        "e Enter Esc Esc",
        "a j Esc",
        "a j Enter Esc Esc",
        "a t Esc Esc",
        "p j Esc",
        "L Esc",
        "w n Esc",
        "T n Esc",
        "Enter n n Esc",
        "f f",
        "f Esc",
        "/ soak Esc",
    ] {
        let (mut panel, plant) = on_zone_6().await;
        panel.press(look).await;
        panel.press("s 610 Enter y").await;
        assert_eq!(plant.writes(), ["furnace/6 sv=610"], "after {look}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_zone_that_was_chosen_keeps_the_cursor() {
    for (choice, zone) in [("/ soak Enter Esc", 33), ("f j f", 3), ("/ soak ↓ Esc", 34)] {
        let (mut panel, plant) = on_zone_6().await;
        panel.press(choice).await;
        panel.press("s 610 Enter y").await;
        assert_eq!(plant.writes(), [format!("furnace/{zone} sv=610")], "after {choice}");
    }
}

#[tokio::test(start_paused = true)]
async fn no_other_zone_takes_the_place_of_one_that_vanishes() {
    let (mut panel, plant) = on_zone_6().await;
    let mut gone = None;
    plant.change_link(0, |link| gone = Some(link.zones.remove(5)));
    panel.wait(10).await;
    panel.press("s").await;
    panel.expect("? furnace/6 is not there now");
    panel.expect("Not there now: furnace/6");
    plant.change_link(0, |link| link.zones.insert(5, gone.unwrap()));
    panel.wait(10).await;
    panel.press("s 610 Enter y").await;
    assert_eq!(plant.writes(), ["furnace/6 sv=610"]);
}

#[tokio::test(start_paused = true)]
async fn a_zone_that_recovers_under_the_filter_is_still_the_one_meant() {
    let (mut panel, plant) = on_zone_6().await;
    panel.press("f j").await;
    plant.change_zone(3, |zone| zone.autotune = Some(false));
    panel.wait(10).await;
    panel.expect("Preheat 3 · furnace/3");
    panel.press("s 610 Enter y").await;
    assert_eq!(plant.writes(), ["furnace/3 sv=610"]);
}

#[tokio::test(start_paused = true)]
async fn a_marked_zone_that_vanishes_is_not_silently_left_out() {
    let (mut panel, plant) = on_zone_6().await;
    panel.press("Space Space").await;
    plant.change_link(0, |link| drop(link.zones.remove(5)));
    panel.wait(10).await;
    panel.press("s").await;
    panel.expect("SV · 2 zones");
}
