function mgc = small_gas
mgc.gas_specific_gravity = 0.65;
mgc.temperature = 280;
mgc.compressibility_factor = 0.85;
mgc.units = 'si';
mgc.is_per_unit = 0;

% id p_min p_max p_nominal junction_type status
mgc.junction = [
1 3000000 7000000 5000000 1 1 'north line' 'a' 50.1 8.2
2 3000000 7000000 3000000 0 1 'north line' 'b' 50.2 8.3
3 5500000 7000000 3000000 0 1 'north line' 'c' 50.3 8.4
4 1000000 2000000 1000000 0 1 'north line' 'd' 50.4 8.5
5 3000000 7000000 3000000 0 0 'north line' 'e' 50.5 8.6
6 3000000 7000000 3000000 0 1 'north line' 'f' 50.6 8.7
];

% id fr_junction to_junction diameter length friction_factor p_min p_max status is_bidirectional
mgc.pipe = [
1 1 2 0.5 30000 0.01 3200000 7000000 1 0
2 2 5 0.5 10000 0.01 3000000 7000000 1 1
];

mgc.compressor = [
1 2 3 1 1.5 4e6 -90 100 3000000 7000000 3000000 6500000 1 0 2
];

mgc.regulator = [
1 2 4 0 1 0 30 1
];

mgc.valve = [
1 3 6 1
];

mgc.receipt = [
1 1 0 80 10 1 1 0.25 'The well'
];

mgc.delivery = [
1 3 0 99 30 0 1 0
2 4 2 8 0 1 1 0.5
3 6 0 5 5 0 1 0
];

mgc.ne_pipe = [
9 1 3 0.5 30000 0.01 3000000 7000000 1 1e6
];
end
