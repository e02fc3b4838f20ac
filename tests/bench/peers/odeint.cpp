// Boost.odeint: the adaptive Runge-Kutta-Fehlberg 7(8), and velocity Verlet.
#include "peer.h"
#include <algorithm>
#include <array>
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/generation/generation_runge_kutta_fehlberg78.hpp>
#include <boost/numeric/odeint/stepper/velocity_verlet.hpp>
#include <boost/version.hpp>
#include <vector>

namespace {

namespace odeint = boost::numeric::odeint;

void energies(const peer_job &job) {
  using State = std::array<double, PAPER_SIZE>;
  auto system = [](const State &y, State &rate, double t) { paper_rate(t, y.data(), rate.data()); };
  auto stepper =
      odeint::make_controlled<odeint::runge_kutta_fehlberg78<State>>(job.control, job.control);
  State y;
  std::copy_n(paper_y0, PAPER_SIZE, y.begin());
  std::vector<double> times, energy;
  for (long k = 0; k <= job.count; k++)
    times.push_back(static_cast<double>(k) * SAMPLE_GAP);
  odeint::integrate_times(stepper, system, y, times, 0.1, [&energy](const State &at, double t) {
    energy.push_back(paper_energy(t, at.data()));
  });
  peer_finish(&job, y.data(), PAPER_SIZE);
  peer_print(energy.data(), job.count + 1);
}

void pendulum(const peer_job &job) {
  using Coordinate = std::array<double, 1>;
  auto system = [](const Coordinate &q, const Coordinate &, Coordinate &force, double t) {
    force[0] = pendulum_force(t, q[0]);
  };
  std::pair<Coordinate, Coordinate> y{{pendulum_q0(0, 1)}, {0}};
  odeint::velocity_verlet<Coordinate> stepper;
  for (long k = 0; k < job.count; k++)
    stepper.do_step(system, y, static_cast<double>(k) * job.control, job.control);
  const double state[] = {y.first[0], y.second[0]};
  peer_finish(&job, state, 2);
}

} // namespace

int main(int argc, char **argv) try {
  if (argc == 1) {
    printf("Boost %d.%d\n", BOOST_VERSION / 100000, BOOST_VERSION / 100 % 1000);
    return 0;
  }
  const peer_job job = peer_start(argc, argv);
  if (peer_is(&job, "energies"))
    energies(job);
  else if (peer_is(&job, "pendulum") && job.size == 1)
    pendulum(job);
  else
    peer_fail("expected the task energies, or pendulum with one member");
} catch (const std::exception &failure) {
  peer_fail(failure.what());
}
