// A stand-in for HyPro that declares only the calls of an emitted RealySt file, and records them.
// It shows that the file is sound C++ and fills an automaton; it says nothing about RealySt.
#pragma once

#include <cstddef>
#include <deque>
#include <map>
#include <string>
#include <vector>

// Not exact, unlike GMP's.
struct mpq_class {
  double value;
  mpq_class(double number = 0) : value(number) {}
  mpq_class(int number) : value(number) {}
  explicit mpq_class(const char* text) {
    const std::string fraction(text);
    const std::size_t slash = fraction.find('/');
    value = std::stod(fraction) / (slash == std::string::npos ? 1 : std::stod(fraction.substr(slash + 1)));
  }
  void canonicalize() {}
  friend mpq_class operator+(mpq_class left, mpq_class right) { return left.value + right.value; }
  friend mpq_class operator*(mpq_class left, mpq_class right) { return left.value * right.value; }
};

namespace carl {
using Variable = std::size_t;

template <typename N>
struct Interval {
  bool empty = true;
  N point;
  Interval() = default;
  explicit Interval(const N& value) : empty(false), point(value) {}
};
}  // namespace carl

namespace hypro {
template <typename N>
struct matrix_t {
  std::vector<std::vector<N>> rows;
  static matrix_t Zero(std::size_t height, std::size_t width = 1) { return {{height, std::vector<N>(width)}}; }
  N& operator()(std::size_t row, std::size_t column = 0) { return rows.at(row).at(column); }
};
template <typename N>
using vector_t = matrix_t<N>;

template <typename N>
carl::Interval<N> createEmptyInterval() { return {}; }

struct VariablePool {
  static VariablePool getInstance() { return {}; }
  carl::Variable carlVarByIndex(std::size_t index) const { return index; }
};

template <typename N>
struct rectangularFlow {
  std::map<carl::Variable, carl::Interval<N>> rates;
  void setFlowIntervalForDimension(const carl::Interval<N>& rate, carl::Variable variable) { rates[variable] = rate; }
};

template <typename N>
struct Condition {
  matrix_t<N> left, right;
  std::vector<carl::Interval<N>> box;
  Condition() = default;
  Condition(const matrix_t<N>& matrix, const vector_t<N>& vector) : left(matrix), right(vector) {}
  explicit Condition(const std::vector<carl::Interval<N>>& intervals) : box(intervals) {}
};

template <typename N>
struct Reset {
  std::vector<carl::Interval<N>> values;
  explicit Reset(const std::vector<carl::Interval<N>>& intervals = {}) : values(intervals) {}
};

template <typename L>
struct Transition {
  L* target;
  Condition<typename L::Number> guard;
  Reset<typename L::Number> reset;
  explicit Transition(L* to) : target(to) {}
  void setGuard(const Condition<typename L::Number>& condition) { guard = condition; }
  void setReset(const Reset<typename L::Number>& assignment) { reset = assignment; }
};

template <typename N>
struct Location {
  using Number = N;
  std::string name;
  rectangularFlow<N> flow;
  Condition<N> invariant;
  std::deque<Transition<Location>> transitions;
  void setRectangularFlow(const rectangularFlow<N>& rates) { flow = rates; }
  void setInvariant(const Condition<N>& condition) { invariant = condition; }
  Transition<Location>* createTransition(Location* target) { return &transitions.emplace_back(target); }
};

template <typename N>
struct HybridAutomaton {
  std::vector<std::string> variables;
  std::deque<Location<N>> locations;
  std::map<const Location<N>*, Condition<N>> initial;
  void setVariables(const std::vector<std::string>& names) { variables = names; }
  Location<N>* createLocation(const std::string& name) {
    locations.emplace_back().name = name;
    return &locations.back();
  }
  void addInitialState(const Location<N>* location, const Condition<N>& condition) { initial[location] = condition; }
};
}  // namespace hypro
