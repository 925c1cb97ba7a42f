#include "core/team.hpp"

#include <chrono>
#include <utility>

namespace revoada {
namespace {

// Waking a sleeping thread can take longer than the gap between two batches, so poll first.
void await_change(const std::atomic<unsigned>& value, unsigned old) {
  const auto patience = std::chrono::steady_clock::now() + std::chrono::milliseconds(1);
  while (value == old && std::chrono::steady_clock::now() < patience) std::this_thread::yield();
  value.wait(old);
}

}  // namespace

ThreadTeam::~ThreadTeam() {
  work_ = nullptr;
  ++round_;
  round_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadTeam::share(size_t jobs, const Work& work) {
  while (helpers_.size() + 1 < size_)
    helpers_.emplace_back(&ThreadTeam::serve, this, helpers_.size() + 1, round_.load());
  work_ = &work;
  jobs_ = jobs;
  next_job_ = 0;
  busy_ = static_cast<unsigned>(helpers_.size());
  ++round_;
  round_.notify_all();
  take_jobs(0);
  for (unsigned left; (left = busy_) != 0;) await_change(busy_, left);

  std::exception_ptr failure;
  for (std::exception_ptr& error : errors_) {
    if (error) failure = std::exchange(error, nullptr);
  }
  if (failure) std::rethrow_exception(failure);
}

void ThreadTeam::serve(size_t member, unsigned round) {
  for (;; ++round) {
    await_change(round_, round);
    if (!work_) return;
    take_jobs(member);
    --busy_;
    busy_.notify_one();
  }
}

void ThreadTeam::take_jobs(size_t member) {
  try {
    for (size_t job; (job = next_job_++) < jobs_;) (*work_)(job, member);
  } catch (...) {
    errors_[member] = std::current_exception();
  }
}

}  // namespace revoada
