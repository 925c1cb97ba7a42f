#include "fronts/weighted_sums.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// Shares of the budget for the even sum, for each objective alone, and for each later sum. Longer
// searches see through more ruggedness, and leave less for spreading along the front.
constexpr double even_share = 0.15, lone_share = 0.07, later_share = 0.06;

// Per variable. A search needs the least for a descent, and a budget counts only up to the most, so
// that a very long run has a front early.
constexpr double least_evaluations = 8, most_budget = 1e4;

// The elite breeds for this share first, which gives the objectives their units.
constexpr double warm_up_share = 0.01;

// An objective alone still weighs the others so much, which keeps its end on the front.
constexpr double lone_tie_break = 1e-6;

// Later sums get up to these shares of what the elite gets, with two objectives and with more: the
// more there are, the less of a front one point tells. None begins after so much of the budget.
constexpr double later_ratio_of_two = 1, later_ratio_of_more = 0.15, last_beginning = 0.8;

// A higher power draws more lopsided weights, which reach the steep parts of a front.
constexpr double weight_power = 3;
constexpr double chance_of_fresh_start = 0.3;

// The elite has slowed when a stretch moves its front by less than this share of the front's extent,
// or leaves more than this share of its violation.
constexpr double stretch_share = 0.05, slow_headway = 0.003, slow_violation = 0.5;

Space with_one_objective(Space space) {
  space.objectives = 1;
  return space;
}

Settings options_of_search(const Setup& setup) {
  Settings options;
  const double unit = setup.options.number("min_batch");
  options.set("min_batch", unit);
  options.set("population", unit * std::ceil(4 / unit));
  return options;
}

}  // namespace

WeightedSums::WeightedSums(const Setup& setup, MakeMethod* make_search, const Situation& situation, const Elite& elite)
    : situation_(situation),
      elite_(elite),
      objectives_(setup.space.objectives),
      n_(static_cast<double>(setup.space.dimension)),
      draws_(setup.sites["restart"]),
      search_(with_one_objective(setup.space), options_of_search(setup), setup.sites, make_search),
      weights_(objectives_),
      headway_(objectives_) {}

double WeightedSums::budget() const {
  return std::min(situation_.evaluations_spent() + situation_.evaluations_left(), most_budget * n_);
}

double WeightedSums::length(double share) const {
  return std::max(share * budget(), std::min(least_evaluations * n_, 0.5 * budget()));
}

// The even sum and then, if they are two, each objective alone.
size_t WeightedSums::opening_sums() const { return objectives_ == 2 ? 3 : 1; }

Score WeightedSums::standing_of_elite() {
  return elite_.score(0).usable() ? Score{headway_.of(elite_.front()), 0.0} : standing(elite_.score(0));
}

bool WeightedSums::elite_has_slowed() {
  const double bred = situation_.evaluations_spent() - spent_;
  if (bred < stretch_end_) return false;
  const bool was_watched = stretch_end_ > 0.0;
  const Score before = stretch_standing_, now = was_watched ? standing_of_elite() : Score{};
  headway_.measure_in(elite_.frame());
  stretch_standing_ = standing_of_elite();
  stretch_end_ = bred + stretch_share * budget();
  if (!was_watched) return false;
  if (before.usable()) return before.value - now.value < slow_headway;
  return !now.usable() && now.violation >= slow_violation * before.violation;
}

bool WeightedSums::is_due() {
  const double spent = situation_.evaluations_spent();
  if (spent < warm_up_share * budget() || (begun_ > 0 && least_evaluations * n_ > even_share * budget()))
    return false;
  // Where feasible points are rare, the first search to find one would leave the elite no others.
  if (begun_ < opening_sums() && !situation_.feasible_set_thin()) return true;
  const double ratio = objectives_ == 2 ? later_ratio_of_two : later_ratio_of_more;
  return situation_.progress < last_beginning && elite_has_slowed() && spent_later_ < ratio * (spent - spent_);
}

Score WeightedSums::weighted(const double* values, Score score) const {
  if (!std::isfinite(score.value)) return score;
  score.value = 0.0;
  for (size_t k = 0; k < objectives_; ++k) score.value += weights_[k] * frame_.scaled(values, k);
  return score;
}

void WeightedSums::begin_if_due() {
  if (is_running_ || !is_due()) return;
  const bool is_later = begun_ >= opening_sums();
  for (size_t k = 0; k < objectives_; ++k)
    weights_[k] = is_later ? std::pow(-std::log1p(-draws_.next()), weight_power) : begun_ == 0 || begun_ == k + 1 ? 1.0 : lone_tie_break;
  frame_ = elite_.frame();
  const auto sum_of = [&](size_t i) { return weighted(elite_.values(i), elite_.score(i)); };
  size_t best = 0;
  for (size_t i = 1; i < elite_.size(); ++i) best = sum_of(i) < sum_of(best) ? i : best;
  search_.start(is_later && draws_.next() < chance_of_fresh_start ? nullptr : elite_.point(best),
                length(is_later ? later_share : begun_ == 0 ? even_share : lone_share));
  ++begun_, is_running_ = true, stretch_end_ = 0.0;
}

bool WeightedSums::end_if_finished() {
  const bool ends = is_running_ && search_.finished();
  is_running_ &= !ends;
  return ends;
}

void WeightedSums::tell(const Matrix& batch, Rows values, Scores scores) {
  sums_.clear();
  for (size_t i = 0; i < scores.size(); ++i) sums_.push_back(weighted(values[i], scores[i]));
  search_.tell(batch, sums_);
  spent_ += static_cast<double>(scores.size());
  if (begun_ > opening_sums()) spent_later_ += static_cast<double>(scores.size());
}

void WeightedSums::archive(Archive archive, size_t awaited) {
  archive.field("begun", begun_);
  archive.field("spent", spent_);
  archive.field("spent_later", spent_later_);
  archive.field("stretch_standing", stretch_standing_);
  archive.field("stretch_end", stretch_end_);
  headway_.archive(archive.section("headway"));
  archive.field("is_running", is_running_);
  if (!is_running_) return;
  archive.require(situation_.opened(), "is_running");
  archive.field("weights", weights_);
  frame_.archive(archive.section("frame"), objectives_);
  search_.archive(archive.section("search"), awaited);
}

}  // namespace revoada::REVOADA_ISA
