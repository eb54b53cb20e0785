// The cylinder loop in SystemC. Arguments: pairs, simulated seconds. Prints the strokes made.
// Methods are used, since they are faster than threads.

#include <systemc>

#include <cstdlib>
#include <iostream>
#include <random>

using namespace sc_core;

static std::minstd_rand generator;
static long strokes = 0;

SC_MODULE(Cylinder) {
    sc_in<bool> extend, retract;
    sc_out<bool> at_home, at_end;

    SC_CTOR(Cylinder) {
        at_home.initialize(true);
        SC_METHOD(set_off);
        sensitive << extend << retract;
        dont_initialize();
        SC_METHOD(arrive);
        sensitive << arrival;
        dont_initialize();
    }

    void set_off() {
        if (extend == retract) return;
        is_going_out = extend;
        at_home = false;
        at_end = false;
        arrival.notify(stroke_us(generator), SC_US);
    }

    void arrive() {
        ++strokes;
        (is_going_out ? at_end : at_home) = true;
    }

    sc_event arrival;
    bool is_going_out = false;
    std::uniform_int_distribution<int> stroke_us{300000, 700000};
};

SC_MODULE(Controller) {
    sc_in<bool> at_home, at_end;
    sc_out<bool> extend, retract;

    SC_CTOR(Controller) {
        SC_METHOD(react);
        sensitive << at_home << at_end;
    }

    void react() {
        if (at_home || at_end) {
            extend = at_home;
            retract = at_end;
        }
    }
};

SC_MODULE(Pair) {
    Cylinder cylinder{"cylinder"};
    Controller controller{"controller"};
    sc_signal<bool> extend, retract;
    sc_signal<bool, SC_MANY_WRITERS> at_home, at_end;

    SC_CTOR(Pair) {
        cylinder.extend(extend), controller.extend(extend);
        cylinder.retract(retract), controller.retract(retract);
        cylinder.at_home(at_home), controller.at_home(at_home);
        cylinder.at_end(at_end), controller.at_end(at_end);
    }
};

int sc_main(int, char *arguments[]) {
    sc_set_time_resolution(1, SC_NS);
    sc_vector<Pair> pairs("pair", std::atoi(arguments[1]));
    sc_start(std::atof(arguments[2]), SC_SEC);
    std::cout << strokes << '\n';
    return 0;
}
