// The thread rows on C++20's latch and barrier. See ../compare/foreign.rs.

#include <barrier>
#include <chrono>
#include <deque>
#include <iostream>
#include <latch>
#include <string>
#include <thread>
#include <vector>

static std::chrono::nanoseconds measure(int workers, int rounds, auto leader, auto worker) {
    std::latch start(workers + 1);
    std::vector<std::jthread> threads;
    for (int i = 0; i < workers; i++) {
        threads.emplace_back([&] {
            start.arrive_and_wait();
            for (int round = 0; round < rounds; round++) worker(round);
        });
    }
    start.arrive_and_wait();
    auto began = std::chrono::steady_clock::now();
    for (int round = 0; round < rounds; round++) leader(round);
    return std::chrono::steady_clock::now() - began;
}

static std::chrono::nanoseconds latches(int workers, int rounds) {
    std::deque<std::latch> gate, done;
    for (int round = 0; round < rounds; round++) {
        gate.emplace_back(1);
        done.emplace_back(workers);
    }
    return measure(
        workers, rounds,
        [&](int round) { gate[round].count_down(); done[round].wait(); },
        [&](int round) { gate[round].wait(); done[round].count_down(); });
}

static std::chrono::nanoseconds barrier(int workers, int rounds) {
    std::barrier meeting(workers + 1);
    auto arrive = [&](int) { meeting.arrive_and_wait(); };
    return measure(workers, rounds, arrive, arrive);
}

int main() {
    std::string workload;
    int workers, rounds;
    while (std::cin >> workload >> workers >> rounds) {
        auto elapsed = workload == "latch" ? latches(workers, rounds) : barrier(workers, rounds);
        std::cout << elapsed.count() << std::endl;
    }
}
