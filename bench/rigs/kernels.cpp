// Passes one frame through hdrcam_kernels, with random stalls on every stream. LANES is defined by the build.
#include <cstring>
#include <random>

#include "Vhdrcam_kernels.h"

static void clock(Vhdrcam_kernels& top) {
    top.clk = 0;
    top.eval();
    top.clk = 1;
    top.eval();
}

extern "C" {

Vhdrcam_kernels* kernels_open() {
    auto* top = new Vhdrcam_kernels(new VerilatedContext);
    top->rst = 1;
    clock(*top);
    top->rst = 0;
    return top;
}

// `sizes` holds the width, the height, the job's words and the number of `writes`, each an address and a word.
// `clocks` gets the clocks from the first beat in to the last, and the longest that a beat spent inside.
// Returns 0 if the kernels hung.
int kernels_frame(Vhdrcam_kernels* kernels, const int64_t* sizes, const uint32_t* job, const uint32_t* writes,
                  const uint64_t* samples, uint64_t* pixels, uint32_t* statistics, int64_t* clocks, double stall,
                  int seed) {
    auto& top = *kernels;
    std::mt19937 random(seed);
    std::bernoulli_distribution stalls(stall);
    for (int wait = 0; !top.idle; ++wait, clock(top))
        if (wait > 1000) return 0;
    top.width = sizes[0], top.height = sizes[1];
    for (int index = 0; index < sizes[2] || index < sizes[3]; ++index, clock(top)) {
        if ((top.job_write = index < sizes[2])) top.job_index = index, top.job_word = job[index];
        if ((top.write = index < sizes[3])) top.write_address = writes[2 * index], top.write_data = writes[2 * index + 1];
    }
    top.job_write = top.write = 0;
    top.start = 1;
    clock(top);
    top.start = 0;

    const int64_t beats = sizes[0] * sizes[1] / LANES;
    std::vector<int64_t> entered;
    int64_t left = 0;
    bool reported = false;
    for (int64_t now = 0; !reported; ++now) {
        if (now > 1000 * beats + 100000) return 0;
        if (!top.s_axis_tvalid && int64_t(entered.size()) < beats && !stalls(random)) {
            std::memcpy(&top.s_axis_tdata, samples + LANES * entered.size(), 8 * LANES);
            top.s_axis_tvalid = 1;
        }
        top.m_axis_tready = !stalls(random);
        top.stats_axis_tready = !stalls(random);
        const bool taken = top.s_axis_tvalid && top.s_axis_tready;
        if (taken) entered.push_back(now);
        if (top.m_axis_tvalid && top.m_axis_tready) {
            if (left == beats || top.m_axis_tlast != (left == beats - 1)) return 0;
            clocks[1] = std::max(clocks[1], now - entered[left]);
            std::memcpy(pixels + LANES * left++, &top.m_axis_tdata, 8 * LANES);
        }
        if (top.stats_axis_tvalid && top.stats_axis_tready) {
            *statistics++ = top.stats_axis_tdata;
            reported = top.stats_axis_tlast;
        }
        clock(top);
        if (taken) top.s_axis_tvalid = 0;
    }
    clocks[0] = entered.back() - entered.front() + 1;
    top.verdict_valid = top.verdict_good = 1;
    clock(top);
    top.verdict_valid = 0;
    return left == beats;
}
}
