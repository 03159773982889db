// Keeps the first broken contract for Python to raise. Verilator's own assertions would abort the process.
#include <string>
#include <utility>

static thread_local std::string broken, taken;

extern "C" void hdrcam_report_broken_contract(const char* path) {
    if (broken.empty()) broken = path;
}

// Empty if there is none.
extern "C" const char* hdrcam_take_broken_contract() {
    taken = std::exchange(broken, {});
    return taken.c_str();
}
