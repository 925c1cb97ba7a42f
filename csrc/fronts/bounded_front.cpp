#include "fronts/bounded_front.hpp"

#include <numeric>
#include <utility>

#include "fronts/headway.hpp"
#include "fronts/subsets.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// When it holds so many points, it keeps the better half. More give a finer choice at the end, and
// past two objectives each newcomer must be compared with them all.
size_t capacity_of(size_t variables, size_t objectives, size_t size) {
  const size_t usual = objectives == 2 ? 8192 : objectives == 3 ? 4096 : 2048;
  return std::max(std::min(usual, (size_t{1} << 22) / padded(variables)), 3 * size);
}

// Newcomers wait behind the settled rows, which are in the order of `precedes`, and join them in
// bulk. That costs far less than keeping the order at each step.
class BoundedFront final : public Front {
 public:
  BoundedFront(size_t variables, size_t objectives, size_t size)
      : objectives_(objectives),
        capacity_(capacity_of(variables, objectives, size)),
        points_(0, variables),
        values_(0, objectives),
        headway_(objectives) {}

  void offer(const double* point, const double* values, const Score& score) override {
    const Score own = standing(score);
    if (own < standing_) {
      standing_ = own;
      keep({});
    } else if (standing_ < own || (!slots_.empty() && (!is_finite() || is_covered(values)))) {
      return;
    }
    if (free_slots_.empty()) free_slots_.push_back(points_.rows()), points_.resize(points_.rows() + 1);
    slots_.push_back(free_slots_.back());
    free_slots_.pop_back();
    points_.set_row(slots_.back(), point);
    values_.resize(slots_.size());
    values_.set_row(slots_.size() - 1, values);
    if (slots_.size() >= settled() + settled() / 4 + least_waiting) settle();
  }

  TradeOffs members() const override { return rows_of(undominated()); }

  Score headway() override {
    if (!standing_.usable()) return standing_;
    Matrix values;
    pick_rows(values_.view(), undominated(), values);
    return {headway_.of(values.view()), 0.0};
  }

  void archive(Archive archive) override {
    std::vector<size_t> rows(slots_.size());
    std::iota(rows.begin(), rows.end(), size_t{0});
    TradeOffs all = rows_of(rows);
    size_t count = settled();
    archive.list("points", all.points);
    archive.list("values", all.values);
    archive.index("settled", count, all.values.rows() + 1);
    archive.field("standing", standing_);
    headway_.archive(archive.section("headway"));
    if (!archive.loading()) return;
    points_ = std::move(all.points), values_ = std::move(all.values);
    archive.require(points_.rows() == values_.rows() && (is_finite() || values_.rows() <= 1), "points");
    archive.require(!standing_.usable() || values_.rows() > 0, "standing");
    slots_.resize(points_.rows());
    std::iota(slots_.begin(), slots_.end(), size_t{0});
    for (size_t i = 0; i < values_.rows(); ++i) {
      const bool fits = std::isfinite(lead_value({values_[i], objectives_})) == is_finite();
      archive.require(fits && (i == 0 || i >= count || precedes(values_[i - 1], values_[i], objectives_)), "values");
      if (i < count) firsts_.push_back(values_[i][0]);
    }
  }

 private:
  static constexpr size_t least_waiting = 32;

  bool is_finite() const { return std::isfinite(standing_.value); }
  size_t settled() const { return firsts_.size(); }

  bool is_covered(const double* values) const {
    size_t end = 0;
    for (size_t left = settled(); left > 0; left /= 2)
      end += firsts_[end + left / 2] <= values[0] ? left - left / 2 : 0;
    if (objectives_ == 2) return end > 0 && values_[end - 1][1] <= values[1];
    while (end > 0 && !covers(values_[end - 1], values, objectives_)) --end;
    return end > 0;
  }

  // In order. No settled row covers a newcomer, so only newcomers can cover anything.
  std::vector<size_t> undominated() const {
    std::vector<size_t> rows(slots_.size()), kept, newcomers;
    std::iota(rows.begin(), rows.end(), size_t{0});
    const auto in_order = [&](size_t a, size_t b) { return precedes(values_[a], values_[b], objectives_); };
    const auto middle = rows.begin() + static_cast<std::ptrdiff_t>(settled());
    std::stable_sort(middle, rows.end(), in_order);
    std::inplace_merge(rows.begin(), middle, rows.end(), in_order);
    for (size_t row : rows) {
      const size_t asked = objectives_ == 2 ? std::min<size_t>(1, newcomers.size()) : newcomers.size();
      const auto covers_row = [&](size_t other) { return covers(values_[other], values_[row], objectives_); };
      if (std::any_of(newcomers.rbegin(), newcomers.rbegin() + static_cast<std::ptrdiff_t>(asked), covers_row)) continue;
      kept.push_back(row);
      if (row >= settled()) newcomers.push_back(row);
    }
    return kept;
  }

  void settle() {
    keep(undominated());
    if (settled() > capacity_) keep(thinned_subset(values_.view(), capacity_ / 2));
  }

  void keep(const std::vector<size_t>& rows) {
    std::vector<size_t> slots;
    firsts_.clear();
    for (size_t row : rows) {
      slots.push_back(std::exchange(slots_[row], SIZE_MAX));
      firsts_.push_back(values_[row][0]);
    }
    std::ranges::remove_copy(slots_, std::back_inserter(free_slots_), SIZE_MAX);
    slots_ = std::move(slots);
    pick_rows(values_.view(), rows, spare_values_);
    std::swap(values_, spare_values_);
  }

  TradeOffs rows_of(const std::vector<size_t>& rows) const {
    TradeOffs chosen{Matrix(rows.size(), points_.columns()), {}};
    for (size_t i = 0; i < rows.size(); ++i) chosen.points.set_row(i, points_[slots_[rows[i]]]);
    pick_rows(values_.view(), rows, chosen.values);
    return chosen;
  }

  const size_t objectives_, capacity_;
  Matrix points_;  // By slot, so that a point never moves.
  Matrix values_, spare_values_;
  std::vector<size_t> slots_, free_slots_;
  std::vector<double> firsts_;  // The first value of each settled row.
  Score standing_;              // Of them all.
  Headway headway_;
};

}  // namespace

std::unique_ptr<Front> make_front(size_t variables, size_t objectives, size_t size) {
  return std::make_unique<BoundedFront>(variables, objectives, size);
}

}  // namespace revoada::REVOADA_ISA
