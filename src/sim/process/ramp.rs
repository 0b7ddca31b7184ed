//! Ramps the set value to its target, and times the soak that follows.

#[derive(Clone, Copy, Debug, Default)]
pub struct Programme {
    pub target: f64,
    /// Per second; 0 is no limit.
    pub rate_up: f64,
    pub rate_down: f64,
    /// Seconds at the target.
    pub soak: f64,
    /// Whether another memory area follows the soak.
    pub linked: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Ramp {
    pub sv: f64,
    pub moving: bool,
    pub soaked: f64,
}

impl Ramp {
    pub fn at(sv: f64) -> Self {
        Self { sv, moving: false, soaked: 0.0 }
    }

    /// Whether the next area is due.
    pub fn step(&mut self, programme: &Programme, time: f64) -> bool {
        let distance = programme.target - self.sv;
        let rate = if distance > 0.0 { programme.rate_up } else { programme.rate_down };
        self.moving = rate > 0.0 && distance.abs() > rate * time;
        if self.moving {
            self.sv += (rate * time).copysign(distance);
            return false;
        }
        self.sv = programme.target;
        self.soaked = (self.soaked + time).min(programme.soak);
        programme.linked && time > 0.0 && self.soaked >= programme.soak
    }
}
