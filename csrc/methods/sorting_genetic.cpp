#include "methods/sorting_genetic.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// For a base of zero or more. A result beyond 2^1000 or its inverse stops there.
REVOADA_INLINE Vec bounded_power(Vec base, double exponent) {
  const Vec bits = plain_log(clip(base, 1e-300, 1e300)) * (exponent * std::numbers::log2e);
  return plain_exp2(clip(bits, -1000.0, 1000.0));
}

}  // namespace

SortingGenetic::SortingGenetic(const Setup& setup)
    : PopulationMethod(setup),
      selection_(setup.sites["selection"]),
      box_(setup.space.finite_box()),
      crossover_rate_(setup.options.number("crossover_rate")),
      crossover_index_(setup.options.number("crossover_index")),
      mutation_rate_(setup.options.number_or("mutation_rate", 1.0 / static_cast<double>(dimension_))),
      mutation_index_(setup.options.number("mutation_index")),
      crossover_(setup.sites["crossover"]),
      mutation_(setup.sites["mutation"]),
      values_(0, setup.space.objectives),
      spare_points_(first_size_, dimension_),
      parents_(first_size_ + first_size_ % 2),
      mutating_(dimension_ + 1) {}

// Each variable crosses at a chance of a half. The spread on each side is cut off at its bound.
void SortingGenetic::cross(const double* one, const double* other, double* child, double* sibling) {
  const size_t n = dimension_;
  const double *gates = crossover_.take(3 * n), *draws = gates + n, *swaps = draws + n;
  const double exponent = crossover_index_ + 1.0;
  // Short passes overlap in the processor better than one long formula.
  const auto spread = [&](double* out, auto room) {
    assign(out, n, [&](size_t j) {
      const Vec a = load(one + j), b = load(other + j);
      return bounded_power(1.0 + 2.0 * room(j, min(a, b), max(a, b)) / abs(a - b), -exponent);
    });
    assign(out, n, [&](size_t j) {
      const Vec scaled = load(draws + j) * (2.0 - load(out + j));
      return bounded_power(select(scaled <= 1.0, scaled, 1.0 / (2.0 - scaled)), 1.0 / exponent);
    });
  };
  spread(child, [&](size_t j, Vec low, Vec) { return max(low - load(&box_.lower[j]), 0.0); });
  spread(sibling, [&](size_t j, Vec, Vec high) { return max(load(&box_.upper[j]) - high, 0.0); });
  for (size_t j = 0; j < n; j += lanes) {
    const Vec a = load(one + j), b = load(other + j), middle = 0.5 * (a + b), half = 0.5 * abs(a - b);
    const Vec low = middle - load(child + j) * half, high = middle + load(sibling + j) * half;
    const Mask crosses = load(gates + j) < 0.5, swapped = load(swaps + j) < 0.5;
    store(child + j, select(crosses, select(swapped, high, low), a));
    store(sibling + j, select(crosses, select(swapped, low, high), b));
  }
}

void SortingGenetic::mutate(double* child) {
  const double* gates = mutation_.take(dimension_);
  size_t count = 0;
  for (size_t j = 0; j < dimension_; ++j) mutating_[count] = j, count += gates[j] < mutation_rate_;
  const double exponent = mutation_index_ + 1.0;
  for (size_t j : std::span(mutating_).first(count)) {
    const double u = mutation_.next(), width = box_.width(j), tail = 2.0 * std::min(u, 1.0 - u);
    const double room = u <= 0.5 ? child[j] - box_.lower[j] : box_.upper[j] - child[j];
    const double beyond = std::pow(std::clamp(1.0 - room / width, 0.0, 1.0), exponent);
    const double step = width * (1.0 - std::pow(tail + (1.0 - tail) * beyond, 1.0 / exponent));
    child[j] += u <= 0.5 ? -step : step;
  }
}

void SortingGenetic::propose(double) {
  choose_parents(parents_);
  for (size_t i = 0; i < size(); i += 2) {
    const double *one = population_[parents_[i]], *other = population_[parents_[i + 1]];
    double *child = batch_[i], *sibling = i + 1 < size() ? batch_[i + 1] : spare_points_[0];
    if (crossover_.next() < crossover_rate_) {
      cross(one, other, child, sibling);
    } else {
      copy_row(child, one, dimension_), copy_row(sibling, other, dimension_);
    }
  }
  for (size_t i = 0; i < size(); ++i) mutate(batch_[i]);
}

void SortingGenetic::note_values(Rows values) {
  values_.resize(size() + values.count);
  for (size_t i = 0; i < values.count; ++i) copy_row(values_[size() + i], values[i], values.columns);
}

void SortingGenetic::update(Scores scores) {
  population_.scores.insert(population_.scores.end(), scores.begin(), scores.end());
  survive();
}

void SortingGenetic::survive() {
  layers_.sort(values_.view(), population_.scores);
  survivors_.clear();
  size_t last = 0;
  for (; survivors_.size() + layers_[last].size() < first_size_; ++last)
    survivors_.insert(survivors_.end(), layers_[last].begin(), layers_[last].end());
  complete(survivors_, last, values_.view(), population_.scores);

  spare_scores_.clear();
  for (size_t row : survivors_) {
    const double* point = row < first_size_ ? population_[row] : batch_[row - first_size_];
    copy_row(spare_points_[spare_scores_.size()], point, dimension_);
    spare_scores_.push_back(population_.scores[row]);
  }
  pick_rows(values_.view(), survivors_, spare_values_);
  std::swap(population_.points, spare_points_);
  std::swap(population_.scores, spare_scores_);
  std::swap(values_, spare_values_);
  spare_points_.resize(first_size_);
}

void SortingGenetic::archive_state(Archive& archive) {
  archive.list("values", values_);
  archive.require(values_.rows() == size(), "values");
  for (size_t i = 0; i < size(); ++i) {
    const bool is_finite = std::isfinite(lead_value({values_[i], values_.columns()}));
    archive.require(is_finite || !population_.scores[i].usable(), "values");
  }
}

}  // namespace revoada::REVOADA_ISA
