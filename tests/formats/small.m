function mpc = small
% An invented network that uses most of the format.
% Copyright nobody; it's a test.
mpc.version = '2';
mpc.baseMVA = 50;

%% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	110	1	1.02	1.02;
	2	1	40	10	1.5	-8	1	1	0	110	1	1.1	0.9;
	7	2	20	-5	0	0	1	1	0	20	1	1.1	0.9;  % a comment; with ] in it
	9	4	5	0	0	0	1	1	0	20	1	1.1	0.9;
];

%% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	0	0	Inf	-Inf	1	100	1	80	10;
	7	0	0	15	-15	1	100	1	30	0;
	7	0	0	15	-15	1	100	0	30	0;
	9	0	0	15	-15	1	100	1	30	0;
];

%% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.01	0.05	0.02	60	0	0	0	0	1	-30	30;
	2	7	0.002	0.08	0.01	0	0	0	0.98	2.5	1	-360	360;
	1	2	0.01	0.05	0	0	0	0	0	0	0	0	0;
	7	9	0.01	0.05	0	0	0	0	0	0	1	0	0;
	1	7	0.01	0.1	0	0	0	0	1	0	1	0	0;
	2	1	0.01	0.1	0	0	0	0	0	0	1	0	20;
];

mpc.gencost = [
	2	0	0	3	0.02	12	100	0	0	0;
	1	0	0	3	0	0	10	150	30	650;
	2	0	0	2	5	0	0	0	0	0;
	2	0	0	2	5	0	0	0	0	0;
];

%% fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1
mpc.dcline = [
	1	7	1	0	0	0	0	1	1	-19.5	12	-1	2	-3	4	0.5	0.05;
];
mpc.dclinecost = [2 0 0 2 7 0];

mpc.bus_name = {
	'North; 100% ''A''';
	'Town';
	'Works';
	'Spare';
};
