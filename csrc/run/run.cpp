#include "run/run.hpp"

#include "run/former_method.hpp"

namespace revoada {
namespace {

// One call to an objective aims to last between these, unless its granularity forbids.
constexpr double short_call_seconds = 0.002, long_call_seconds = 0.02;

double variance_of_values(Scores scores) {
  double origin = 0.0, sum = 0.0, squares = 0.0;
  std::int64_t count = 0;
  for (const Score& score : scores) {
    if (!std::isfinite(score.value)) continue;
    if (count++ == 0) origin = score.value;  // Keeps one pass accurate.
    sum += score.value - origin;
    squares += (score.value - origin) * (score.value - origin);
  }
  if (count == 0 || std::isinf(squares)) return squares;
  const double mean = sum / static_cast<double>(count);
  return squares / static_cast<double>(count) - mean * mean;
}

}  // namespace

Run::Run(const Settings& settings, const RowKernels& kernels, const Key& key,
         Sites::SourceFactory make_source, const MethodFactory& make_method)
    : kernels_(kernels),
      domain_(settings, kernels),
      rules_(settings),
      sites_(std::move(make_source)),
      method_(make_method(domain_.space(), sites_, {rules_.max_evals(), spent_.evaluations})),
      best_point_(domain_.variables(), not_a_number) {
  evaluation_.noise_key = key[0];
}

void Run::read_clock() {
  spent_.seconds = std::chrono::duration<double>(Clock::now() - started_).count();
}

void Run::begin_batch() {
  if (!intact_)
    throw std::runtime_error("a random source failed earlier, so this run cannot go on");
  const std::vector<Score> known = successor_ ? hand_over() : std::vector<Score>();
  intact_ = false;
  method_->ask(progress());
  intact_ = true;
  candidates_ = domain_.decode(method_->batch());
  if (known.size() >= candidates_.count) {
    tell_method(Scores(known).first(candidates_.count));
    return begin_batch();
  }
  scores_ = known;
  scored_ = known.size();
  const size_t wanted = domain_.all_fixed() ? 1 : candidates_.count - scored_;
  scores_.resize(scored_ + rules_.affordable(spent_, wanted));
}

// Today's method starts from the former one's population. Returns the scores of its first rows.
std::vector<Score> Run::hand_over() {
  auto& former = static_cast<FormerMethod&>(*method_);
  const Population& population = former.population();
  Matrix best(1, domain_.space().dimension);
  domain_.gather(best_point_.data(), best[0]);
  const bool best_was_dropped =
      population.size() > 0 && best_score_ < population.scores[best_index(population.scores)];
  former.admit(best.view(), Scores(&best_score_, best_was_dropped ? 1 : 0));

  std::vector<Score> scores = population.scores;
  if (!scores.empty()) domain_.start_from(population.points);
  method_ = std::move(successor_);
  return scores;
}

void Run::tell_method(Scores scores) {
  intact_ = false;
  method_->tell(scores);
  intact_ = true;
}

Rows Run::ask() {
  if (done()) throw std::runtime_error("the run is over: check `done` before `ask`");
  if (scores_.empty()) begin_batch();
  return candidates_.slice(scored_, awaited());
}

void Run::tell(Scores scores) {
  if (scores.empty() || scores.size() > awaited()) throw std::logic_error("scores not asked for");
  std::copy(scores.begin(), scores.end(), &scores_[scored_]);
  accept(scores.size());
  read_clock();
  if (awaited() == 0) end_batch();
}

void Run::accept(size_t count) {
  if (count == 0) return;
  const double* best = spent_.evaluations == 0 ? candidates_[0] : nullptr;
  for (size_t i = scored_; i < scored_ + count; ++i) {
    if (!(scores_[i] < best_score_)) continue;
    best_score_ = scores_[i];
    best = candidates_[i];
  }
  if (best) std::copy_n(best, best_point_.size(), best_point_.begin());
  scored_ += count;
  spent_.evaluations += count;
}

void Run::end_batch() {
  // A batch that the budget cut short ends the run. Its scores are kept for a larger budget.
  if (scores_.size() == candidates_.count) {
    tell_method(scores_);
    if (!method_->mid_generation()) {
      ++spent_.generations;
      rules_.note_generation(spent_, best_score_);
      if (history_.wants(spent_.generations)) history_.add(present_record());
    }
    scores_.clear();
    scored_ = 0;
  }
  stop_reason_ = domain_.all_fixed() ? StopReason::fixed : rules_.verdict(spent_, best_score_);
}

void Run::extend_budget() {
  if (done() && !is_budget(stop_reason_)) return;
  if (done()) stop_reason_ = rules_.verdict(spent_, best_score_);
  if (done() || domain_.all_fixed()) return;
  if (!scores_.empty())
    scores_.resize(scored_ + rules_.affordable(spent_, candidates_.count - scored_));
  method_->note_larger_budget();
}

void Run::evaluate(const Objective& objective, size_t count) {
  evaluation_.first_number = spent_.evaluations;
  evaluation_.completed = 0;
  try {
    objective.evaluate(candidates_.slice(scored_, count), &scores_[scored_], evaluation_);
  } catch (...) {
    accept(std::min(evaluation_.completed, count - 1));
    throw;
  }
  accept(count);
}

void Run::advance(const Objective& objective, double seconds, bool one_generation) {
  read_clock();
  const double deadline = spent_.seconds + seconds;
  const size_t generation = spent_.generations, unit = objective.granularity();
  while (!done()) {
    const size_t waiting = ask().count;
    const size_t count = std::min(waiting, (rows_per_call_ + unit - 1) / unit * unit);
    const double before = spent_.seconds;
    evaluate(objective, count);
    read_clock();

    const double elapsed = spent_.seconds - before;
    if (elapsed < short_call_seconds) rows_per_call_ = std::max(rows_per_call_, 4 * count);
    if (elapsed > long_call_seconds) rows_per_call_ = (count + 1) / 2;

    if (awaited() == 0) {
      end_batch();
    } else if (rules_.out_of_time(spent_.seconds)) {
      stop_reason_ = rules_.verdict(spent_, best_score_);
    }
    if (spent_.seconds >= deadline || (one_generation && spent_.generations > generation)) return;
  }
}

History::TraceRow Run::present_record() {
  const Population& population = method_->population();
  return {static_cast<double>(spent_.evaluations), best_score_.value,
          violation_to_report(best_score_.violation), kernels_.inertia(population.points.view()),
          variance_of_values(population.scores)};
}

std::vector<double> Run::trace() {
  std::vector<double> numbers = history_.numbers();
  const double recorded = numbers.empty() ? 0.0 : numbers[numbers.size() - History::width];
  if (recorded < static_cast<double>(spent_.evaluations)) {
    const History::TraceRow last = present_record();
    numbers.insert(numbers.end(), last.begin(), last.end());
  }
  return numbers;
}

void Run::archive(Archive archive) {
  if (!intact_) throw std::runtime_error("a random source failed, so this run cannot be saved");
  archive.field("evaluations", spent_.evaluations);
  archive.field("generations", spent_.generations);
  archive.field("seconds", spent_.seconds);
  archive.require(spent_.seconds >= 0.0 && spent_.seconds < 1e9, "seconds");
  size_t reason = static_cast<size_t>(stop_reason_);
  archive.index("stop_reason", reason, static_cast<size_t>(StopReason::unbounded) + 1);
  stop_reason_ = static_cast<StopReason>(reason);
  archive.field("best_score", best_score_);
  archive.field("best_point", best_point_);
  archive.list("scores", scores_);
  archive.index("scored", scored_, std::max<size_t>(scores_.size() + done(), 1));
  history_.archive(archive.section("history"));
  rules_.archive(archive.section("rules"));
  bool former = successor_ != nullptr;
  archive.field("former_method", former);
  if (former && !successor_) {
    successor_ = std::move(method_);
    method_ = std::make_unique<FormerMethod>(domain_.space().dimension, successor_->details());
  }
  sites_.archive(archive.section("sites"), former);
  Archive method_section = archive.section("method");
  method_->archive(method_section);

  if (!archive.loading()) return;
  archive.require(done() || rules_.affordable(spent_, 1) == 1, "evaluations");
  started_ = Clock::now() - std::chrono::duration_cast<Clock::duration>(
                                std::chrono::duration<double>(spent_.seconds));
  archive.require(done() || !domain_.all_fixed() || method_->population().size() == 0, "method");
  if (scores_.empty()) return;
  candidates_ = domain_.decode(method_->batch());
  archive.require(
      scores_.size() <= candidates_.count && scored_ < candidates_.count + domain_.all_fixed(),
      "scores");
}

}  // namespace revoada
