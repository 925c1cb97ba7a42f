// One account of the plant's course, from a vague prior on. While it is young it keeps all its
// samples and searches for other fits of them. After that its window moves.
#pragma once

#include "observers/window.hpp"
#include "random/site.hpp"

namespace revoada::REVOADA_ISA {

// The sum of so many squared standard normals exceeds this about once in 100,000 times.
double chance_limit(double squares);

struct TrackOptions {
  size_t horizon, youth;  // In samples.
  bool keeps_past;
  Site* draws;  // None for a linear plant, which has only one fit.
};

class Track {
 public:
  struct Report {
    double measured = 0.0;  // How many outputs were.
    double surprise = 0.0;  // The normalized square of the innovation.
    double cost = 0.0;      // The same, but for outputs that were left out.
    bool has_outliers = false;
  };

  // The first state's `deviations` are widened as the samples demand, if they are a mere `guess`.
  Track(Plant& plant, TrackOptions options, const double* mean, const double* deviations,
        bool is_guess, double noise_level);

  // False if the plant is not finite there, which ends the track.
  bool take(const double* sample);

  bool is_young() const { return age_ <= options_.youth; }
  size_t age() const { return age_; }
  const double* state() { return window_.last().x; }
  const Matrix& covariance() const { return window_.smoother().covariance; }

  // Fits the first `length` samples as one, and writes their states and deviations.
  void smooth(size_t length, double* results);
  void stop_keeping_past() { window_.stop_keeping_past(); }

  Report last;
  size_t strikes = 0;         // Samples in a row that chance cannot explain.
  double noise_level;         // The recent surprise for each output, and at least 1.
  double measurements = 0.0;  // In all, and their cost, while it is young.
  double cost() const { return window_.cost + cost_of_outliers_; }

 private:
  double surprise_after_search(double cost_before);
  void leave_out_outliers();
  void search();
  double misfit_of_last();

  Plant& plant_;
  const TrackOptions options_;
  const bool may_widen_;
  Window window_;
  size_t age_ = 0, next_search_ = 1;
  double cost_of_outliers_ = 0.0;
  Matrix predicted_;
  std::vector<double> output_surprises_;
};

}  // namespace revoada::REVOADA_ISA
