//! Points, sizes and curves, in pixels, with y counted downward.

use std::ops::Add;

/// How far a control point lies from its end of a curve, as a share of the curve's height.
const HANDLE_SHARE: f64 = 0.38;

#[derive(Clone, Copy, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Size {
    pub width: f64,
    pub height: f64,
}

#[derive(Clone, Copy)]
pub struct Rectangle {
    /// The top left one.
    pub corner: Point,
    pub size: Size,
}

/// A chain of cubic Bézier curves, each given by its two control points and its end.
#[derive(Clone)]
pub struct Wire {
    pub start: Point,
    pub curves: Vec<[Point; 3]>,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn transposed(self) -> Self {
        Self::new(self.y, self.x)
    }

    pub fn rounded(self) -> Self {
        Self::new(self.x.round(), self.y.round())
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Size {
    pub fn new(width: f64, height: f64) -> Self {
        Self { width, height }
    }

    pub fn transposed(self) -> Self {
        Self::new(self.height, self.width)
    }

    pub fn padded(self, width: f64, height: f64) -> Self {
        Self::new(self.width + width, self.height + height)
    }

    pub fn fits(self, side: f64) -> bool {
        self.width <= side && self.height <= side
    }
}

impl Rectangle {
    pub fn new(corner: Point, size: Size) -> Self {
        Self { corner, size }
    }
}

impl Wire {
    /// Joins the points by curves that leave and arrive vertically.
    pub fn through(points: &[Point]) -> Self {
        let curve = |ends: &[Point]| {
            let handle = HANDLE_SHARE * (ends[1].y - ends[0].y);
            let control = |end: Point, reach: f64| end + Point::new(0.0, reach);
            [control(ends[0], handle), control(ends[1], -handle), ends[1]]
        };
        Self {
            start: points.first().copied().unwrap_or_default(),
            curves: points.windows(2).map(curve).collect(),
        }
    }

    pub fn map(&self, change: impl Fn(Point) -> Point) -> Self {
        Self {
            start: change(self.start),
            curves: self.curves.iter().map(|curve| curve.map(&change)).collect(),
        }
    }
}
