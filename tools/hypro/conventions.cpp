// Fills the stand-in automaton from the file MODEL, and checks the conventions of docs/targets.md.
#include <algorithm>
#include <cassert>

#include MODEL

using namespace wattle_model;

// Whether some row of the invariant, times the sign, is the row `left x <= right`.
static bool has_row(hypro::Condition<Number> invariant, const std::vector<Number>& left, Number right, int sign) {
  const auto same = [sign](Number one, Number other) { return sign * one.value == other.value; };
  for (std::size_t row = 0; row < invariant.left.rows.size(); ++row) {
    if (std::equal(left.begin(), left.end(), invariant.left.rows[row].begin(), same) && same(right, invariant.right(row))) {
      return true;
    }
  }
  return false;
}

int main() {
  hypro::HybridAutomaton<Number> automaton;
  const Built built = build(automaton);
  assert(automaton.initial.size() == 1 && automaton.initial.at(built.locations[START]).box.size() == VARIABLES.size());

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
