// One track leads. When it stops explaining the samples, a rival starts where the doubt began, with
// no knowledge of the past, and takes the lead if it does far better. The test is on the ratio of
// their costs, so a sensor that is merely noisier than it was said to be makes no rival win.
#include "observers/rival_tracks.hpp"

#include <deque>

#include "observers/track.hpp"

namespace revoada::REVOADA_ISA {
namespace {

// A longer youth tells more twin solutions apart, and makes a start slower.
constexpr size_t least_youth = 48, youth_in_horizons = 2;
// A track that has lasted so many youths was right, and a rival looks around its last estimate.
constexpr size_t youths_to_trust = 4;

// Doubt is the cumulative sum of Page (1954), of surprises beyond the usual. A lower alarm notices
// slower drifts, and starts more rivals in vain.
constexpr double doubt_of_alarm = 25.0, doubt_of_flag = 50.0, most_doubt = 100.0;
constexpr size_t strikes_of_alarm = 2, strikes_of_failure = 3;

// A rival fits as many measurements as there are states for nothing. It needs so many more, and a
// lead of so many times what that freedom could gain by chance.
constexpr double least_spare_measurements = 3.0, margin_over_chance = 1.5;

class RivalTracks final : public HorizonEstimator {
 public:
  RivalTracks(const Settings& settings, const Settings& flow, const Settings& rough_flow,
              Sites::SourceFactory make_source)
      : plant_(settings, flow, rough_flow),
        n_(plant_.sizes.states),
        sites_(std::move(make_source)),
        options_{settings.count("horizon"),
                 std::max({least_youth, youth_in_horizons * settings.count("horizon"),
                           2 * n_ / plant_.sizes.outputs}),
                 false, settings.flag("is_linear") ? nullptr : &sites_["starts"]},
        guess_(settings.numbers("guess")),
        first_deviations_(settings.numbers("deviations")),
        knows_deviations_(settings.flag("knows_deviations")),
        no_covariance_(n_, n_) {
    if (guess_.size() != n_ || first_deviations_.size() != n_ || options_.horizon == 0)
      throw std::invalid_argument("the settings do not fit the plant");
    for (size_t i = 0; i < n_; ++i) std::fill_n(no_covariance_[i], n_, not_a_number);
  }

  Sizes sizes() const override { return plant_.sizes; }
  const Matrix& covariance() const override { return lead_ ? lead_->covariance() : no_covariance_; }

  void begin(const double* samples, size_t count, bool smooth, double* results,
             std::function<void()> poll) override {
    if (taken_ > 0) throw std::invalid_argument("the stream has already begun");
    plant_.request.poll = std::move(poll);
    options_.keeps_past = smooth, smoothed_ = smooth ? results : nullptr;
    for (size_t k = 0; k < count; ++k)
      step(samples + k * sizes().sample(), results + k * sizes().result());
    end_lead(taken_);
    if (lead_) lead_->stop_keeping_past();
    if (rival_) rival_->stop_keeping_past();
    options_.keeps_past = false, smoothed_ = nullptr, plant_.request.poll = nullptr;
  }

  void step(const double* sample, double* result) override {
    const size_t now = taken_++;
    const bool holds = lead_ && lead_->take(sample);
    if (!holds) start_afresh(sample, now);
    const Track::Report report = lead_ ? lead_->last : Track::Report{0.0, not_a_number};
    const bool is_drifting = lead_ && weigh_doubt(report, now);
    bool has_restarted = !holds && now > 0;
    if (lead_) {
      remember(sample);
      has_restarted |= run_rival(sample);
    }

    for (size_t i = 0; i < n_; ++i) {
      result[i] = lead_ ? lead_->state()[i] : not_a_number;
      result[n_ + i] = std::sqrt(std::max(covariance()[i][i], 0.0));
    }
    double* verdict = result + 2 * n_;
    verdict[surprise] = report.measured > 0.0 ? report.surprise : not_a_number;
    verdict[is_restart] = has_restarted;
    verdict[is_flagged] = has_restarted || is_drifting || report.has_outliers ||
                          !(report.surprise <= chance_limit(report.measured));
  }

 private:
  struct Memory {
    std::vector<double> sample, estimate;
    double cost;
  };

  std::unique_ptr<Track> vague_track(const double* mean, double noise_level) {
    return std::make_unique<Track>(plant_, options_, mean, plant_.spread.data(), true, noise_level);
  }

  // At the first sample, or where the plant could not be integrated.
  void start_afresh(const double* sample, size_t now) {
    end_lead(now);
    if (!recent_.empty()) guess_ = recent_.back().estimate;
    crown(now > 0 ? vague_track(guess_.data(), 1.0)
                  : std::make_unique<Track>(plant_, options_, guess_.data(),
                                            first_deviations_.data(), !knows_deviations_, 1.0),
          now);
    if (!lead_->take(sample)) lead_.reset();
  }

  void end_lead(size_t end) {
    if (lead_ && smoothed_)
      lead_->smooth(end - lead_start_, smoothed_ + lead_start_ * sizes().result());
  }

  void crown(std::unique_ptr<Track> track, size_t start) {
    lead_ = std::move(track), lead_start_ = start;
    rival_.reset(), recent_.clear();
    doubt_ = 0.0, doubt_start_ = strikes_start_ = taken_;
  }

  // Returns whether this sample belongs to a long run that the model does not explain.
  bool weigh_doubt(const Track::Report& report, size_t now) {
    if (lead_->strikes == 0) strikes_start_ = now + 1;
    if (report.measured == 0.0 || report.has_outliers) return false;
    const double usual = report.measured, deviation = std::sqrt(usual);
    const double excess =
        (std::min(report.surprise, chance_limit(usual)) - usual) / deviation - 1.0;
    doubt_ = std::clamp(doubt_ + excess, 0.0, most_doubt);
    if (doubt_ == 0.0) doubt_start_ = now + 1;
    return doubt_ > doubt_of_flag && excess > 0.0;
  }

  void remember(const double* sample) {
    Memory memory;
    if (recent_.size() > options_.youth) memory = std::move(recent_.front()), recent_.pop_front();
    memory.sample.assign(sample, sample + sizes().sample());
    memory.estimate.assign(lead_->state(), lead_->state() + n_);
    memory.cost = lead_->last.cost;
    recent_.push_back(std::move(memory));
  }

  // Returns whether it has taken the lead.
  bool run_rival(const double* sample) {
    const bool is_struck = lead_->strikes >= strikes_of_alarm;
    if (!is_struck && doubt_ < doubt_of_alarm) {
      if (doubt_ == 0.0 && lead_->strikes == 0) rival_.reset();
      if (!rival_) return false;
    }
    if (rival_) {
      if (!rival_->take(sample)) return drop_rival();
    } else if (!start_rival(is_struck ? strikes_start_ : doubt_start_)) {
      return drop_rival();
    }
    if (rival_is_better()) {
      const size_t start = taken_ - rival_->age();
      end_lead(start);
      crown(std::move(rival_), start);
      return true;
    }
    const bool has_failed =
        rival_->strikes >= strikes_of_failure || rival_->age() >= options_.youth;
    return has_failed && drop_rival();
  }

  // The next one starts after the samples that this one has tried.
  bool drop_rival() {
    rival_.reset();
    doubt_start_ = strikes_start_ = taken_;
    return false;
  }

  bool start_rival(size_t start) {
    const size_t count =
        std::clamp<size_t>(taken_ - start, 1, std::min(recent_.size(), options_.youth / 2));
    const size_t first = recent_.size() - count;
    if (lead_->age() > youths_to_trust * options_.youth) guess_ = recent_[first].estimate;
    rival_ = vague_track(guess_.data(), lead_->noise_level);
    for (size_t k = first; k < recent_.size(); ++k) {
      if (!rival_->take(recent_[k].sample.data())) return false;
    }
    return true;
  }

  bool rival_is_better() const {
    const double states = static_cast<double>(n_), spare = rival_->measurements - states;
    if (spare < least_spare_measurements || rival_->strikes > 0) return false;
    double lead_cost = 0.0;
    for (size_t k = recent_.size() - rival_->age(); k < recent_.size(); ++k)
      lead_cost += recent_[k].cost;
    const double level = std::max(1.0, rival_->cost() / spare);
    return lead_cost - rival_->cost() > margin_over_chance * chance_limit(states) * level;
  }

  Plant plant_;
  const size_t n_;
  Sites sites_;
  TrackOptions options_;
  std::vector<double> guess_;
  const std::vector<double> first_deviations_;
  const bool knows_deviations_;
  Matrix no_covariance_;

  std::unique_ptr<Track> lead_, rival_;
  std::deque<Memory> recent_;  // The lead's last samples.
  size_t taken_ = 0, lead_start_ = 0, doubt_start_ = 0, strikes_start_ = 0;
  double doubt_ = 0.0;
  double* smoothed_ = nullptr;
};

}  // namespace

std::unique_ptr<HorizonEstimator> make_horizon_estimator(const Settings& settings,
                                                         const Settings& flow,
                                                         const Settings& rough_flow,
                                                         Sites::SourceFactory make_source) {
  return std::make_unique<RivalTracks>(settings, flow, rough_flow, std::move(make_source));
}

}  // namespace revoada::REVOADA_ISA
