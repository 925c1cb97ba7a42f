// Makes a run's batches out of its searches' own: several side by side where they are too small,
// and without the points that have been evaluated before.
#pragma once

#include <optional>

#include "portfolio/seat.hpp"
#include "portfolio/visited.hpp"
#include "searches/situation.hpp"

namespace revoada::REVOADA_ISA {

class Dispatcher {
 public:
  using MakeSeat = std::function<std::unique_ptr<Seat>()>;

  // A batch is a multiple of the option `min_batch`, unless the space runs out.
  Dispatcher(const Setup& setup, Situation& situation, MakeSeat make_seat);

  void open(Matrix& batch);
  void remember(const Matrix& batch, Scores scores, std::span<const Reading> readings);

  void ask(Matrix& batch);
  void tell(const Matrix& batch, Scores scores, std::span<const Reading> readings);

  bool wants_slopes() const;
  bool exhausted() const { return visited_ && visited_->covers_space(); }
  void note_larger_budget();
  void archive(Archive& archive, size_t awaited);

 private:
  // A seat with its batch. The rows before `sent` have gone out, and those before `told` are back.
  struct Queue {
    std::unique_ptr<Seat> seat;
    Matrix batch;
    std::vector<Score> scores;
    Readings readings;
    std::vector<size_t> places;  // Of the rows that are out, in the run's batch.
    size_t told = 0, sent = 0, evaluated = 0;
  };

  // Then the one seat works straight on the run's batch.
  bool is_direct() const { return unit_ == 1 && !visited_; }

  Queue& queue(size_t index);
  void send(Queue& queue, Matrix& batch);
  bool admit(const double* point, Matrix& batch, bool even_if_known);
  void receive(Queue& queue, Scores scores, std::span<const Reading> readings);
  void add_unvisited(Matrix& batch, size_t rows);

  const Space& space_;
  Situation& situation_;
  const MakeSeat make_seat_;
  const size_t unit_;
  Site& restart_;
  std::vector<std::unique_ptr<Queue>> queues_;
  std::optional<Visited> visited_;
};

}  // namespace revoada::REVOADA_ISA
