// Fills the stand-in automaton from the file MODEL, and checks the conventions of docs/realyst.md.
#include <algorithm>
#include <cassert>

#include MODEL

using namespace wattle_model;

// Whether some row of the invariant, times the sign, is the row `left x <= right`.
static bool has_row(hypro::Condition<Number> invariant, const std::vector<Number>& left, Number right, int sign) {
  const auto same = [sign](Number one, Number other) { return sign * one.value == other.value; };
  for (std::size_t row = 0; row < invariant.left.rows.size(); ++row) {
    const bool has_left = std::equal(left.begin(), left.end(), invariant.left.rows[row].begin(), same);
    if (has_left && same(right, invariant.right(row))) return true;
  }
  return false;
}

// An energy's initial value, rates and bounds all have one scale, and a clock has none.
static void check_scale(const hypro::HybridAutomaton<Number>& automaton, const Built& built) {
  const auto scale = [](VariableId variable) {
    return std::count(ENERGIES.begin(), ENERGIES.end(), variable) ? number(ENERGY_SCALE).value : 1;
  };
  for (const Variable& row : VARIABLES) {
    const auto& start = automaton.initial.at(built.locations[START]);
    assert(start.box[row.id].point.value == number(row.initial).value * scale(row.id));
  }
  for (const Location& row : LOCATIONS) {
    auto& made = *built.locations[row.id];
    for (const Rate& rate : row.rates) {
      assert(made.flow.rates.at(rate.variable).point.value == number(rate.value).value * scale(rate.variable));
    }
    std::size_t index = 0;
    for (const Bound& bound : row.invariant) {
      const double limit = (number(bound.value) + bound.ties * number(TIE)).value * scale(bound.variable);
      assert(made.invariant.right(index++).value == (bound.relation == AT_MOST ? limit : -limit));
    }
  }
}

int main() {
  hypro::HybridAutomaton<Number> automaton;
  const Built built = build(automaton);
  assert(automaton.initial.size() == 1 && automaton.initial.at(built.locations[START]).box.size() == VARIABLES.size());
  check_scale(automaton, built);

  std::vector<Number> time(VARIABLES.size());
  time[v_time] = 1;
  for (auto* location : built.locations) {
    assert(location->flow.rates.size() == automaton.variables.size());
    assert(location->flow.rates.at(v_time).point.value == 1);
    assert(has_row(location->invariant, time, number(TIME_BOUND), 1));
  }

  auto jump = built.jumps.begin();
  for (const Jump& row : JUMPS) {
    auto& made = **jump++;
    const auto* source = built.locations[row.source];
    assert(made.target == built.locations[row.target]);
    if (row.clock == NONE) {
      assert(has_row(source->invariant, made.guard.left.rows.at(0), made.guard.right(0), -1));
    } else {
      assert(made.guard.left.rows.empty() && source->flow.rates.at(row.clock).point.value == 1);
      assert(std::all_of(made.reset.values.begin(), made.reset.values.end(), [](auto value) { return value.empty; }));
    }
  }
}
