# The demo's results. `python -m wind_assets_tests.pinned.record` writes this file.

incidents:
  R80721 2015-10-03: {onset: '2015-10-01', end_day: null, alarm_days: 90, loss_pct: 9.1652581, lost_energy_mwh: 69.340078, lost_energy_low_mwh: 59.11775, lost_energy_high_mwh: 80.907504, lost_revenue: 4706.7627, currency: EUR, cause: underperformance, incident_id: dgjfxc, event_id: E521026, state: new, confirmed_day: '2015-10-05'}
  R80736 2015-04-21: {onset: '2015-04-20', end_day: '2015-05-29', alarm_days: 39, loss_pct: 13.920046, lost_energy_mwh: 35.007895, lost_energy_low_mwh: 29.841378, lost_energy_high_mwh: 40.232693, lost_revenue: 2608.9454, currency: EUR, cause: underperformance, incident_id: demo01, event_id: E702c75, state: repaired, confirmed_day: '2015-04-23'}
  R80790 2015-02-17: {onset: '2015-02-14', end_day: '2015-02-17', alarm_days: 1, loss_pct: 7.5770538, lost_energy_mwh: 0.77901988, lost_energy_low_mwh: 0.37529378, lost_energy_high_mwh: 1.536349, lost_revenue: 56.690347, currency: EUR, cause: underperformance, incident_id: hw9wvh, event_id: E351d5f, state: new, confirmed_day: null}
  R80790 2015-12-22: {onset: '2015-12-19', end_day: '2015-12-25', alarm_days: 4, loss_pct: 3.8939008, lost_energy_mwh: 4.2386161, lost_energy_low_mwh: 2.6602942, lost_energy_high_mwh: 6.411971, lost_revenue: 291.25929, currency: EUR, cause: underperformance, incident_id: hfzpc4, event_id: E391818, state: new, confirmed_day: null}

findings:
  R80711 direction_offset 2015-11-27: {end_day: '2015-12-09', found_day: '2015-11-29'}
  R80790 direction_offset 2015-06-10: {end_day: '2015-06-14', found_day: '2015-06-12'}
  R80790 direction_offset 2015-06-15: {end_day: null, found_day: '2015-06-18'}
  R80790 running_hot 2015-09-01: {end_day: null, found_day: '2015-09-28'}

diagnoses:
  R80721 2015-10-01: {moved: false, pitch_change_deg: 0.0, rotor_speed_change_pct: null, vane_change_deg: null}
  R80736 2015-04-20: {moved: true, pitch_change_deg: 4.0, rotor_speed_change_pct: null, vane_change_deg: null}
  R80790 2015-02-14: {moved: false, pitch_change_deg: 0.0, rotor_speed_change_pct: null, vane_change_deg: null}
  R80790 2015-12-19: {moved: false, pitch_change_deg: 0.0, rotor_speed_change_pct: null, vane_change_deg: null}

repairs:
  demo01: {outcome: recovered, decided_on: '2015-06-18', change_pct: 18.123203, low_pct: 12.76102, high_pct: 23.740378, remaining_pct: -4.0066288, remaining_low_pct: -8.0327254, remaining_high_pct: 0.1957202, mwh_per_year: 437.53037}

outages:
  R80711: {stops: 83, hours: 215.10333, lost_energy_mwh: 105.334}
  R80721: {stops: 88, hours: 152.49139, lost_energy_mwh: 76.92476}
  R80736: {stops: 73, hours: 148.02389, lost_energy_mwh: 84.708743}
  R80790: {stops: 92, hours: 408.79556, lost_energy_mwh: 145.74995}

account by month:
  2014-01: {potential_mwh: 1315.3786, produced_mwh: 1305.4834, stopped_mwh: 9.8951316, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2968.6667, stopped_hours: 24.330278, no_data_hours: 7.3333333, stopped_wind_hours: 24.163611, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 24.330278}
  2014-02: {potential_mwh: 1834.2712, produced_mwh: 1830.5012, stopped_mwh: 3.6601014, curtailed_mwh: 0.0, derated_mwh: 0.10995704, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2686.3333, stopped_hours: 4.0069444, no_data_hours: 1.6666667, stopped_wind_hours: 4.0069444, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 4.0069444}
  2014-03: {potential_mwh: 822.07863, produced_mwh: 822.01988, stopped_mwh: 0.058749603, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2949.8333, stopped_hours: 0.66666667, no_data_hours: 26.166665, stopped_wind_hours: 0.66666667, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 0.66666667}
  2014-04: {potential_mwh: 652.15934, produced_mwh: 649.30932, stopped_mwh: 2.8500199, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2861.3333, stopped_hours: 12.225833, no_data_hours: 18.666667, stopped_wind_hours: 11.059167, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 12.225833}
  2014-05: {potential_mwh: 1193.4334, produced_mwh: 1177.8817, stopped_mwh: 15.551686, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2965.1667, stopped_hours: 40.719722, no_data_hours: 10.833333, stopped_wind_hours: 40.386389, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 40.719722}
  2014-06: {potential_mwh: 750.22859, produced_mwh: 706.40415, stopped_mwh: 43.824442, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2850.0, stopped_hours: 146.57333, no_data_hours: 30.0, stopped_wind_hours: 124.74, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 146.57333}
  2014-07: {potential_mwh: 647.43973, produced_mwh: 646.83967, stopped_mwh: 0.6000677, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2957.5, stopped_hours: 1.7888889, no_data_hours: 18.5, stopped_wind_hours: 1.7888889, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 1.7888889}
  2014-08: {potential_mwh: 691.33786, produced_mwh: 681.76513, stopped_mwh: 9.5727282, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2953.5, stopped_hours: 20.430833, no_data_hours: 22.5, stopped_wind_hours: 20.430833, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 20.430833}
  2014-09: {potential_mwh: 497.77432, produced_mwh: 496.20783, stopped_mwh: 1.5664874, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2862.1667, stopped_hours: 8.0, no_data_hours: 17.833334, stopped_wind_hours: 7.8333333, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 8.0}
  2014-10: {potential_mwh: 738.6221, produced_mwh: 732.04363, stopped_mwh: 6.5233223, curtailed_mwh: 0.0, derated_mwh: 0.055139978, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2887.5, stopped_hours: 12.139444, no_data_hours: 88.5, stopped_wind_hours: 11.972778, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 12.139444}
  2014-11: {potential_mwh: 689.76164, produced_mwh: 679.60313, stopped_mwh: 10.158506, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2859.0, stopped_hours: 49.04, no_data_hours: 21.0, stopped_wind_hours: 39.206667, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 49.04}
  2014-12: {potential_mwh: 1574.621, produced_mwh: 1501.8725, stopped_mwh: 70.945403, curtailed_mwh: 0.0, derated_mwh: 1.8030692, storm_mwh: 0.0, shortfall_mwh: 0.0, data_hours: 2960.1667, stopped_hours: 94.023611, no_data_hours: 15.833333, stopped_wind_hours: 88.690278, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 42.615833, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 51.407778}
  2015-01: {potential_mwh: 1742.8091, produced_mwh: 1697.0694, stopped_mwh: 41.244267, curtailed_mwh: 0.0, derated_mwh: 2.139084, storm_mwh: 0.0, shortfall_mwh: 2.3563033, data_hours: 2966.8333, stopped_hours: 46.566111, no_data_hours: 9.1666667, stopped_wind_hours: 46.566111, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 41.158056, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 5.4080556}
  2015-02: {potential_mwh: 1245.0656, produced_mwh: 1178.6841, stopped_mwh: 67.482635, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: -1.1011551, data_hours: 2595.6667, stopped_hours: 117.17889, no_data_hours: 92.333333, stopped_wind_hours: 111.17889, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 44.5, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 72.678889}
  2015-03: {potential_mwh: 1285.5679, produced_mwh: 1285.467, stopped_mwh: 1.1444327, curtailed_mwh: 0.0, derated_mwh: 0.37854607, storm_mwh: 0.0, shortfall_mwh: -1.4221114, data_hours: 2874.1667, stopped_hours: 2.2222222, no_data_hours: 101.83333, stopped_wind_hours: 2.2222222, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 2.2222222}
  2015-04: {potential_mwh: 978.81161, produced_mwh: 949.91679, stopped_mwh: 21.664519, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 7.230305, data_hours: 2843.6667, stopped_hours: 52.529444, no_data_hours: 36.333333, stopped_wind_hours: 46.196111, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 52.529444}
  2015-05: {potential_mwh: 970.91903, produced_mwh: 919.22258, stopped_mwh: 27.262728, curtailed_mwh: 0.0, derated_mwh: 0.22045771, storm_mwh: 0.0, shortfall_mwh: 24.213266, data_hours: 2962.3333, stopped_hours: 52.875556, no_data_hours: 13.666667, stopped_wind_hours: 43.875556, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 52.875556}
  2015-06: {potential_mwh: 736.18369, produced_mwh: 730.55088, stopped_mwh: 6.4579279, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: -0.82512298, data_hours: 2731.1667, stopped_hours: 58.813056, no_data_hours: 148.83333, stopped_wind_hours: 34.313056, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 58.813056}
  2015-07: {potential_mwh: 958.63734, produced_mwh: 914.54778, stopped_mwh: 45.998366, curtailed_mwh: 0.0, derated_mwh: 0.23135642, storm_mwh: 0.0, shortfall_mwh: -2.1401669, data_hours: 2971.5, stopped_hours: 94.27, no_data_hours: 4.5, stopped_wind_hours: 82.603333, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 94.27}
  2015-08: {potential_mwh: 725.60482, produced_mwh: 719.85677, stopped_mwh: 7.7187018, curtailed_mwh: 0.0, derated_mwh: 0.14274523, storm_mwh: 0.0, shortfall_mwh: -2.1133927, data_hours: 2974.1667, stopped_hours: 27.09, no_data_hours: 1.8333333, stopped_wind_hours: 21.756667, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 27.09}
  2015-09: {potential_mwh: 1343.9045, produced_mwh: 1341.1602, stopped_mwh: 4.0589693, curtailed_mwh: 0.0, derated_mwh: 0.13584502, storm_mwh: 0.0, shortfall_mwh: -1.4505275, data_hours: 2876.0, stopped_hours: 15.563333, no_data_hours: 4.0, stopped_wind_hours: 14.23, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 15.563333}
  2015-10: {potential_mwh: 588.12764, produced_mwh: 577.8635, stopped_mwh: 0.69419415, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 9.5699491, data_hours: 2966.6667, stopped_hours: 5.8661111, no_data_hours: 9.3333333, stopped_wind_hours: 5.1994444, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 5.8661111}
  2015-11: {potential_mwh: 1673.0761, produced_mwh: 1629.2684, stopped_mwh: 12.488884, curtailed_mwh: 0.0, derated_mwh: 1.0746809, storm_mwh: 0.0, shortfall_mwh: 30.244131, data_hours: 2874.1667, stopped_hours: 29.303889, no_data_hours: 5.8333333, stopped_wind_hours: 27.303889, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 4.2361111, unknown_hours: 25.067778}
  2015-12: {potential_mwh: 1361.8578, produced_mwh: 1335.261, stopped_mwh: 1.2951746, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 25.301603, data_hours: 2970.1667, stopped_hours: 8.19, no_data_hours: 5.8333333, stopped_wind_hours: 6.8566667, stated_hours: 0.0, unpriced_hours: 0.0, forced_outage_hours: 0.0, scheduled_maintenance_hours: 0.0, planned_corrective_hours: 0.0, suspended_hours: 0.0, technical_standby_hours: 0.0, environment_hours: 0.0, grid_hours: 0.0, requested_hours: 0.0, force_majeure_hours: 0.0, unknown_hours: 8.19}

some posteriors:
  R80711 049: {end_time: '2014-03-31 03:10:00', klf: null, rmse: 0.011478641, log_mean: [-5.3063921, -4.4790159, -3.2036418, -2.4342966, -2.0587543, -1.9033941, -2.1961031, -1.9706852, -2.3244945, -2.2440629, -3.2172319, -3.6983577, -4.7017654]}
  R80711 099: {end_time: '2014-06-27 10:40:00', klf: null, rmse: 0.012485904, log_mean: [-5.3503223, -4.5489304, -3.2940175, -2.5006992, -2.0838151, -1.893639, -2.1924975, -1.9619031, -2.3127417, -2.1887372, -3.1354903, -3.6165782, -4.6203172]}
  R80711 149: {end_time: '2014-09-22 18:40:00', klf: null, rmse: 0.011817294, log_mean: [-5.3170531, -4.5071135, -3.2433397, -2.4511409, -2.0579173, -1.8802947, -2.1643992, -1.9390704, -2.2951621, -2.184047, -3.1413233, -3.6225493, -4.6263739]}
  R80711 199: {end_time: '2014-12-20 21:00:00', klf: null, rmse: 0.03308809, log_mean: [-5.2621548, -4.4180314, -3.1214297, -2.3084527, -1.9747876, -1.9355453, -2.1935065, -1.974987, -2.3205866, -2.2641675, -3.2694164, -3.7550571, -4.7581295]}
  R80711 249: {end_time: '2015-03-21 07:10:00', klf: 0.59975913, rmse: 0.016205467, log_mean: [-5.229356, -4.3787624, -3.0983693, -2.3136805, -1.8593723, -1.8073545, -2.1238353, -1.9764785, -2.3433955, -2.3302362, -3.3222046, -3.8008772, -4.7983941]}
  R80711 299: {end_time: '2015-06-20 13:20:00', klf: 0.7312686, rmse: 0.01953977, log_mean: [-5.3282163, -4.500473, -3.233429, -2.4047167, -1.9752139, -1.9068688, -2.209588, -2.0199271, -2.3716105, -2.3072595, -3.2893839, -3.7701798, -4.7703901]}
  R80711 349: {end_time: '2015-09-21 01:50:00', klf: 0.56696006, rmse: 0.014761401, log_mean: [-5.2919918, -4.46013, -3.1778211, -2.3495726, -1.9498344, -1.9158709, -2.2029353, -1.9970063, -2.3223, -2.2543352, -3.2554758, -3.7399818, -4.7421149]}
  R80711 399: {end_time: '2015-12-18 17:40:00', klf: 0.59915999, rmse: 0.021166306, log_mean: [-5.2229571, -4.3663185, -3.0893132, -2.2859385, -1.9026326, -1.8380664, -2.0678193, -1.9095125, -2.3253544, -2.3941541, -3.38597, -3.8602263, -4.849609]}
  R80721 049: {end_time: '2014-03-31 04:40:00', klf: null, rmse: 0.0089282853, log_mean: [-5.9151036, -4.6174241, -3.0841486, -2.4062245, -2.0406483, -1.9328135, -2.1118958, -2.1229813, -2.0974351, -2.596668, -2.867744, -3.7811953, -4.7222025]}
  R80721 099: {end_time: '2014-06-29 01:30:00', klf: null, rmse: 0.0094138878, log_mean: [-5.9315841, -4.6456389, -3.1229597, -2.4251012, -2.0174826, -1.9310377, -2.1109543, -2.1175905, -2.0829441, -2.5725025, -2.8304134, -3.7443045, -4.6854023]}
  R80721 149: {end_time: '2014-09-24 12:40:00', klf: null, rmse: 0.011562837, log_mean: [-5.8998128, -4.5993846, -3.0691657, -2.4015137, -2.0109647, -1.9289697, -2.0998607, -2.1034273, -2.0845609, -2.5843994, -2.8570767, -3.7708272, -4.7119421]}
  R80721 199: {end_time: '2014-12-22 10:30:00', klf: null, rmse: 0.023335578, log_mean: [-5.8770664, -4.5692307, -3.0314887, -2.355776, -2.001908, -1.9541338, -2.1052963, -2.0895909, -2.074865, -2.5813631, -2.8708586, -3.7870456, -4.7280629]}
  R80721 249: {end_time: '2015-03-29 04:00:00', klf: 0.60040502, rmse: 0.015738709, log_mean: [-5.8894691, -4.5769467, -3.0531367, -2.3691614, -1.9912263, -1.9626183, -2.1293522, -2.1184574, -2.1222551, -2.6391656, -2.9385281, -3.8506571, -4.7890007]}
  R80721 299: {end_time: '2015-06-27 13:30:00', klf: 0.82259035, rmse: 0.0090195188, log_mean: [-5.9202995, -4.6126255, -3.0860273, -2.4104204, -2.0219902, -1.9862524, -2.1510078, -2.1353042, -2.1236147, -2.6359337, -2.9276694, -3.8405166, -4.7796391]}
  R80721 349: {end_time: '2015-09-23 10:20:00', klf: 0.53973068, rmse: 0.015197492, log_mean: [-5.8670805, -4.5536454, -3.0236514, -2.3362983, -1.9671953, -1.97781, -2.1239041, -2.0850164, -2.0761592, -2.603028, -2.9081264, -3.822458, -4.7615808]}
  R80721 399: {end_time: '2015-12-20 02:40:00', klf: 0.93607879, rmse: 0.012680123, log_mean: [-5.9106445, -4.5935585, -3.0600588, -2.4017529, -2.0351707, -2.0045598, -2.1538811, -2.1367994, -2.138978, -2.6547119, -2.9582258, -3.8717593, -4.8106318]}
  R80736 049: {end_time: '2014-04-01 18:00:00', klf: null, rmse: 0.0076487678, log_mean: [-5.4007139, -4.6496143, -3.1943264, -2.4298429, -2.0714867, -2.0340758, -2.0497225, -2.1326207, -2.3454355, -2.1443272, -3.6841513, -4.0576107, -4.753146]}
  R80736 099: {end_time: '2014-07-01 01:20:00', klf: null, rmse: 0.010684923, log_mean: [-5.3664484, -4.6251669, -3.1773694, -2.4114181, -2.0293876, -1.9746482, -1.9926238, -2.0718684, -2.2947217, -2.0660708, -3.6070257, -3.9804509, -4.6759496]}
  R80736 149: {end_time: '2014-09-29 09:10:00', klf: null, rmse: 0.0085866372, log_mean: [-5.3849948, -4.6472831, -3.2022652, -2.4348694, -2.0566721, -1.9922025, -2.00588, -2.0806723, -2.3062258, -2.0682682, -3.6091244, -3.9824632, -4.6779118]}
  R80736 199: {end_time: '2014-12-29 16:50:00', klf: null, rmse: 0.044519504, log_mean: [-5.2237677, -4.3888461, -2.8811521, -2.1838207, -1.8695893, -1.907887, -1.9776386, -2.0848932, -2.2999232, -2.3894641, -3.8821619, -4.2505614, -4.9449398]}
  R80736 249: {end_time: '2015-03-28 01:40:00', klf: 0.46690063, rmse: 0.013028264, log_mean: [-5.3244035, -4.5532418, -3.0970362, -2.3475882, -1.9433266, -1.9614947, -2.0007681, -2.0766142, -2.2832303, -2.1793645, -3.7035013, -4.0739973, -4.7681906]}
  R80736 299: {end_time: '2015-06-26 03:30:00', klf: 0.72623663, rmse: 0.011262281, log_mean: [-5.3591623, -4.5898995, -3.1221922, -2.3779814, -2.0133976, -2.0060718, -2.0357234, -2.1047369, -2.3102483, -2.1881398, -3.7171567, -4.0894304, -4.7845976]}
  R80736 349: {end_time: '2015-09-22 02:00:00', klf: 0.41768032, rmse: 0.0094494411, log_mean: [-5.3199903, -4.5520914, -3.0805756, -2.3263376, -1.9621084, -1.9794649, -2.0147813, -2.0650747, -2.2652125, -2.124978, -3.66472, -4.0390974, -4.7350924]}
  R80736 399: {end_time: '2015-12-18 21:20:00', klf: 0.45071167, rmse: 0.013682647, log_mean: [-5.2642965, -4.4678977, -2.9979384, -2.2897383, -1.8945359, -1.9005988, -1.9479972, -2.0471391, -2.265629, -2.2417397, -3.7508044, -4.1217828, -4.8146002]}
  R80790 049: {end_time: '2014-03-31 22:10:00', klf: null, rmse: 0.010807179, log_mean: [-5.2673071, -4.0419666, -3.2395233, -2.2348169, -2.023998, -2.0066087, -2.0042785, -2.3221083, -2.0569198, -2.7176348, -2.8339006, -3.5957152, -4.7197467]}
  R80790 099: {end_time: '2014-07-02 09:30:00', klf: null, rmse: 0.013846517, log_mean: [-5.2570602, -4.0441277, -3.2358528, -2.2203152, -1.9462315, -1.9683423, -1.9699744, -2.2791854, -2.0099091, -2.6667674, -2.778477, -3.5326007, -4.6561629]}
  R80790 149: {end_time: '2014-09-28 02:20:00', klf: null, rmse: 0.012337788, log_mean: [-5.2698376, -4.0541955, -3.2408483, -2.2258666, -1.9843206, -1.9892275, -1.9818771, -2.2928278, -2.0257837, -2.683975, -2.7963789, -3.55253, -4.6763104]}
  R80790 199: {end_time: '2014-12-25 13:40:00', klf: null, rmse: 0.032302985, log_mean: [-5.2420874, -4.011266, -3.1824147, -2.1812331, -1.9957638, -2.0326149, -2.0403941, -2.3008478, -2.0144699, -2.6973349, -2.8290488, -3.603211, -4.7269768]}
  R80790 249: {end_time: '2015-03-27 22:00:00', klf: 0.71052677, rmse: 0.019304645, log_mean: [-5.2909015, -4.0767694, -3.2601879, -2.2232735, -1.9726276, -2.0296402, -2.0579058, -2.3540294, -2.087164, -2.7560357, -2.8882538, -3.6579053, -4.776638]}
  R80790 299: {end_time: '2015-06-28 07:10:00', klf: 0.98870409, rmse: 0.015309859, log_mean: [-5.3068422, -4.08745, -3.2575475, -2.2338572, -2.0169308, -2.064288, -2.0840883, -2.3674573, -2.0971186, -2.7643653, -2.8952133, -3.6680788, -4.7891953]}
  R80790 349: {end_time: '2015-09-25 01:00:00', klf: 0.72293686, rmse: 0.025427725, log_mean: [-5.2618743, -4.0362696, -3.1957035, -2.1726127, -1.9830029, -2.0905474, -2.0822464, -2.3154124, -2.0408976, -2.731849, -2.8748082, -3.6578909, -4.7793831]}
  R80790 399: {end_time: '2015-12-21 18:20:00', klf: 1.334783, rmse: 0.028978237, log_mean: [-5.2933605, -4.066966, -3.2263439, -2.2125304, -2.0080435, -2.0969577, -2.1370111, -2.3895127, -2.160781, -2.8530249, -3.0011314, -3.7877949, -4.9051227]}

versions:
  raw_scada: 3
  signals: 2
  log_events: 1
  cleaned_bins: 8
  sensor_checks: 2
  farm_comparison: 20
  component_comparison: 2
  component_days: 1
  neighbour_power: 5
  segments: 1
  posteriors: 3
  farm_klf: 1
  daily_alarms: 4
  fleet_months: 1
  fleet_survey: 2
  incident_signals: 3
  new_reference_checks: 1
  ledger: 4

stage raw_scada:
  turbine: {values: 420432, checksum: xa2c41a1202}
  timestamp: {values: 420432, checksum: x838d740b78}
  wind_speed_ms: {values: 417863, mean_size: 5.4473291, weighted_mean: 2.7241206}
  power_kw: {values: 417863, mean_size: 352.54967, weighted_mean: 175.995}
  temperature_c: {values: 417863, mean_size: 12.811373, weighted_mean: 6.3582047}
  pitch_deg: {values: 417863, mean_size: 11.42754, weighted_mean: 5.0346631}
  wind_direction_deg: {values: 417863, mean_size: 177.9936, weighted_mean: 89.014247}
  wind_speed_std_ms: {values: 0}
  wind_speed_min_ms: {values: 0}
  period_minutes: {values: 420432, checksum: x233a33f171}
  logged_state: {values: 0, checksum: x4f22a5a976}
  power_limit_kw: {values: 0}
  rotor_speed_rpm: {values: 0}
  vane_deg: {values: 0}
  logged_message: {values: 0, checksum: x4f22a5a976}
  logged_code: {values: 0, checksum: x4f22a5a976}
  logged_category: {values: 0, checksum: x4f22a5a976}
  energy_kwh: {values: 0}

stage signals:
  turbine: {values: 8760, checksum: x34aaae3311}
  timestamp: {values: 8760, checksum: x40bb9c06b9}
  step_microseconds: {values: 8760, checksum: xe3c1b2e5da}
  signal: {values: 8760, checksum: xed1447fcf7}
  component: {values: 8760, checksum: xb6a3224bd0}
  readings: {values: 417863, mean_size: 50.353222, weighted_mean: 25.176903}

stage log_events:
  turbine: {values: 0, checksum: xe3b0c44298}
  start_time: {values: 0, checksum: xe3b0c44298}
  end_time: {values: 0, checksum: xe3b0c44298}
  severity: {values: 0, checksum: xe3b0c44298}
  code: {values: 0, checksum: xe3b0c44298}
  message: {values: 0, checksum: xe3b0c44298}
  category: {values: 0, checksum: xe3b0c44298}
  month: {values: 0, checksum: xe3b0c44298}

stage cleaned_bins:
  turbine: {values: 420432, checksum: xa2c41a1202}
  timestamp: {values: 420432, checksum: x838d740b78}
  wind_bin: {values: 239711, checksum: xa16f53457a}
  reject_reason: {values: 12218, checksum: x3b5cb2bbe9}
  wind_normalised_ms: {values: 417863, mean_size: 5.3599571, weighted_mean: 2.6804317}
  power_kw: {values: 417863, mean_size: 352.54967, weighted_mean: 175.995}
  temperature_c: {values: 417824, mean_size: 12.790551, weighted_mean: 6.3690693}
  period_minutes: {values: 420432, checksum: x233a33f171}
  operating_state: {values: 420432, checksum: xe8a8f7d6a2}
  mode: {values: 0, checksum: x4f22a5a976}
  has_power: {values: 420432, checksum: x3e6a307e80}

stage sensor_checks:
  turbine: {values: 2920, checksum: x47f55785fb}
  day: {values: 2920, checksum: x533a0bab53}
  neighbours: {values: 11680, checksum: x9d6b4ff51c}
  unexplained: {values: 11680, mean_size: 0.29107227, weighted_mean: 0.14548926}
  direction_offset_deg: {values: 2919, mean_size: 2.1243316, weighted_mean: 0.30393927}
  temperature_offset_k: {values: 2920, mean_size: 0.0, weighted_mean: 0.0}
  finding_facts: {values: 4, checksum: x0ea9c55324, decimals: {values: 5, mean_size: 5.2279965, weighted_mean: -0.6968761}}

stage farm_comparison:
  turbine: {values: 2920, checksum: x47f55785fb}
  day: {values: 2920, checksum: x533a0bab53}
  alarm: {values: 1460, checksum: x89a6902122}
  performance_ratio: {values: 1362, mean_size: 0.98173552, weighted_mean: 0.4895091}
  lost_energy_mwh: {values: 1362, mean_size: 0.076165621, weighted_mean: 0.038091897}
  cause: {values: 134, checksum: xa857531368}
  performance_limit: {values: 1362, mean_size: 0.94653184, weighted_mean: 0.47247561}
  evidence: {values: 1460, mean_size: 0.85177667, weighted_mean: 0.421223}
  evidence_limit: {values: 1460, mean_size: 2.3025851, weighted_mean: 1.1508362}
  power_vs_neighbours: {values: 1356, mean_size: 0.9816386, weighted_mean: 0.48993028}
  wind_vs_neighbours: {values: 1356, mean_size: 0.99976002, weighted_mean: 0.49947517}
  neighbours: {values: 1362, checksum: x5dca49b512}
  onset: {values: 134, checksum: x3523f70497}
  first_alarm: {values: 134, checksum: xfdc0a3de72}
  incident_loss_pct: {values: 134, mean_size: 10.531591, weighted_mean: 5.3306025}
  incident_lost_mwh: {values: 134, mean_size: 26.216018, weighted_mean: 13.172971}
  incident_lost_low_mwh: {values: 134, mean_size: 22.183242, weighted_mean: 11.148662}
  incident_lost_high_mwh: {values: 134, mean_size: 31.016487, weighted_mean: 15.583826}
  cause_facts: {values: 134, checksum: x7fc943321e, decimals: {values: 412, mean_size: 0.071226531, weighted_mean: 0.035238781}}
  running_loss_mwh: {values: 1436, mean_size: 0.23248528, weighted_mean: 0.034758426}
  capped_loss_mwh: {values: 1436, mean_size: 0.00303677, weighted_mean: 0.0015473292}
  direction_offset_deg: {values: 2919, mean_size: 2.1243316, weighted_mean: 0.30393927}
  finding_facts: {values: 4, checksum: x0ea9c55324, decimals: {values: 5, mean_size: 5.2279965, weighted_mean: -0.6968761}}
  confirmed_day: {values: 125, checksum: x49ebdce597}
  performance_noise_sd: {values: 1362, mean_size: 0.023067859, weighted_mean: 0.011392231}
  performance_drift_sd: {values: 1362, mean_size: 0.024411431, weighted_mean: 0.012067471}

stage component_comparison:
  turbine: {values: 2839, checksum: x925f689b46}
  day: {values: 2839, checksum: x977253e49b}
  component: {values: 2839, checksum: x1c06403d5e}
  signal: {values: 2839, checksum: x2e3ce02b35}
  excess_k: {values: 2643, mean_size: 0.55189876, weighted_mean: 0.073630414}
  alarm: {values: 2839, checksum: x4b4d6ba3e9}
  load: {values: 2839, mean_size: 0.24705135, weighted_mean: 0.12294024}
  hours: {values: 2839, checksum: x9a6f246624}
  temperature_c: {values: 2839, mean_size: 52.200807, weighted_mean: 26.084749}
  own_excess_k: {values: 2643, mean_size: 0.48768714, weighted_mean: 0.0877997}
  fleet_excess_k: {values: 2643, mean_size: 0.54233913, weighted_mean: 0.071024868}
  scatter_k: {values: 2703, mean_size: 0.52046173, weighted_mean: 0.25996395}
  sensor_fault: {values: 0, checksum: xa1c73306e2}
  profile_c: {values: 434, mean_size: 55.934439, weighted_mean: 27.859757}
  baseline_profile_c: {values: 434, mean_size: 55.701261, weighted_mean: 27.750506}
  fleet_profile_c: {values: 446, mean_size: 55.962257, weighted_mean: 27.82393}
  finding_facts: {values: 77, checksum: x1c6ca1fe00, decimals: {values: 371, mean_size: 1.1885448, weighted_mean: 0.59087444}}

stage component_days:
  turbine: {values: 2839, checksum: xf97c8bed9d}
  day: {values: 2839, checksum: x45c5d85cba}
  component: {values: 2839, checksum: x1c06403d5e}
  signal: {values: 2839, checksum: x2e3ce02b35}
  excess_k: {values: 2643, mean_size: 0.55189876, weighted_mean: 0.078524878}
  alarm: {values: 2839, checksum: x26e5779309}
  load: {values: 2839, mean_size: 0.24705135, weighted_mean: 0.12344285}
  hours: {values: 2839, checksum: xf46abbbcac}
  temperature_c: {values: 2839, mean_size: 52.200807, weighted_mean: 26.091144}
  own_excess_k: {values: 2643, mean_size: 0.48768714, weighted_mean: 0.091083351}
  fleet_excess_k: {values: 2643, mean_size: 0.54233913, weighted_mean: 0.075623124}
  scatter_k: {values: 2703, mean_size: 0.52046173, weighted_mean: 0.26080162}
  sensor_fault: {values: 0, checksum: xa1c73306e2}
  profile_c: {values: 434, mean_size: 55.934439, weighted_mean: 28.083282}
  baseline_profile_c: {values: 434, mean_size: 55.701261, weighted_mean: 27.976241}
  fleet_profile_c: {values: 446, mean_size: 55.962257, weighted_mean: 28.232768}
  finding_facts: {values: 77, checksum: x66e0bc6b40, decimals: {values: 371, mean_size: 1.1885448, weighted_mean: 0.59087444}}

stage neighbour_power:
  turbine: {values: 25977, checksum: x1b3240beab}
  timestamp: {values: 25977, checksum: x07cdfe8e3e}
  power: {values: 25697, mean_size: 0.36102433, weighted_mean: 0.18058466}
  learnt: {values: 25977, checksum: x74f0c7a4c1}
  capped_share: {values: 25977, mean_size: 0.0035287626, weighted_mean: 0.0017917792}
  overrules_wind: {values: 25977, checksum: x18c870ba2b}

stage segments:
  turbine: {values: 1625, checksum: x114b372822}
  segment: {values: 1625, checksum: x8b7397a1c2}
  start_time: {values: 1625, checksum: xf2c1239164}
  end_time: {values: 1625, checksum: x398d82c0ae}
  n_rows: {values: 1625, checksum: xb6e6c9de25}
  wind_min_ms: {values: 1625, mean_size: 0.7338651, weighted_mean: 0.36979037}
  wind_max_ms: {values: 1625, mean_size: 10.443046, weighted_mean: 5.2273215}
  gap_days: {values: 1625, mean_size: 0.0034273504, weighted_mean: 4.760152e-05}

stage posteriors:
  turbine: {values: 1625, checksum: x114b372822}
  segment: {values: 1625, checksum: x8b7397a1c2}
  end_time: {values: 1625, checksum: x398d82c0ae}
  log_mean: {values: 21125, mean_size: 3.0572851, weighted_mean: -1.5287875}
  log_cov: {values: 274625, mean_size: 0.00074752033, weighted_mean: 0.00030554592}
  klf: {values: 812, mean_size: 0.67482839, weighted_mean: 0.34221785}
  rmse: {values: 1625, mean_size: 0.017361469, weighted_mean: 0.0087163203}
  converged: {values: 1625, checksum: x047b1a5f5b}
  klf_limit: {values: 812, mean_size: 1.0, weighted_mean: 0.50061542}
  klf_loss: {values: 812, mean_size: 0.029523848, weighted_mean: 0.0027880713}
  klf_alarm: {values: 812, checksum: xcc049b8ca3}
  prior_segment: {values: 1596, checksum: x2ba1b28d24}
  reference_start: {values: 1625, checksum: x88dd4b1ae2}
  in_reference: {values: 1625, checksum: x5a2de7c3a5}
  curve_wind_ms: {values: 37375, mean_size: 8.5, weighted_mean: 4.2495995}
  curve_kw: {values: 37375, mean_size: 991.26308, weighted_mean: 495.57695}
  curve_sd_kw: {values: 37375, mean_size: 13.805169, weighted_mean: 6.901649}

stage farm_klf:
  turbine: {values: 812, checksum: x16d309a5e5}
  end_time: {values: 812, checksum: x37e6b2b0e9}
  klf: {values: 812, mean_size: 0.60036601, weighted_mean: 0.30272307}
  klf_alarm: {values: 812, checksum: x91c1179f07}

stage daily_alarms:
  turbine: {values: 2920, checksum: x921803fa14}
  day: {values: 2920, checksum: x6a06de386e}
  status: {values: 2920, checksum: xff271cd41a}
  alarm: {values: 2920, checksum: xf34129a3fe}
  klf: {values: 1458, mean_size: 0.67741375, weighted_mean: 0.34016198}
  klf_alarm: {values: 2920, checksum: x834a7fc919}
  performance_ratio: {values: 1362, mean_size: 0.98173552, weighted_mean: 0.48912032}
  lost_energy_mwh: {values: 1362, mean_size: 0.076165621, weighted_mean: 0.037776655}
  cause: {values: 134, checksum: xc5e6c621fe}
  note: {values: 0, checksum: xaa11a50bdb}
  performance_limit: {values: 1362, mean_size: 0.94653184, weighted_mean: 0.4718174}
  evidence: {values: 1460, mean_size: 0.85177667, weighted_mean: 0.41869055}
  evidence_limit: {values: 1460, mean_size: 2.3025851, weighted_mean: 1.1516739}
  power_vs_neighbours: {values: 1356, mean_size: 0.9816386, weighted_mean: 0.48933823}
  wind_vs_neighbours: {values: 1356, mean_size: 0.99976002, weighted_mean: 0.49836322}
  neighbours: {values: 1362, checksum: xa2dceb6eba}
  onset: {values: 134, checksum: xbf383e4c4b}
  first_alarm: {values: 134, checksum: x0a7393aec2}
  incident_loss_pct: {values: 134, mean_size: 10.531591, weighted_mean: 5.2668539}
  incident_lost_mwh: {values: 134, mean_size: 26.216018, weighted_mean: 12.881837}
  incident_lost_low_mwh: {values: 134, mean_size: 22.183242, weighted_mean: 10.900837}
  incident_lost_high_mwh: {values: 134, mean_size: 31.016487, weighted_mean: 15.245475}
  cause_evidence: {values: 0, checksum: xaa11a50bdb}
  findings: {values: 0, checksum: xaa11a50bdb}
  running_loss_mwh: {values: 1436, mean_size: 0.23248528, weighted_mean: 0.033962811}
  capped_loss_mwh: {values: 1436, mean_size: 0.00303677, weighted_mean: 0.0015374017}
  direction_offset_deg: {values: 2919, mean_size: 2.1243316, weighted_mean: 0.35772788}
  klf_farm: {values: 1458, mean_size: 0.6016644, weighted_mean: 0.30272453}
  klf_farm_alarm: {values: 2920, checksum: xbd021c002c}
  no_data_reason: {values: 98, checksum: xec87ea11b0}
  cause_facts: {values: 134, checksum: x34a3feff30, decimals: {values: 412, mean_size: 0.071226531, weighted_mean: 0.035250039}}
  finding_facts: {values: 4, checksum: x8b0acfe778, decimals: {values: 5, mean_size: 5.2279965, weighted_mean: 0.81190834}}
  confirmed_day: {values: 125, checksum: x6adfc7fa63}
  performance_noise_sd: {values: 1362, mean_size: 0.023067859, weighted_mean: 0.01145181}
  performance_drift_sd: {values: 1362, mean_size: 0.024411431, weighted_mean: 0.012119102}

stage fleet_months:
  turbine: {values: 24, checksum: x6e0ce65031}
  day: {values: 24, checksum: x6e8470c609}
  facts: {values: 24, checksum: x1d8852d4fc, decimals: {values: 4715, mean_size: 4.4983785, weighted_mean: 2.2327608}}

stage fleet_survey:
  turbine: {values: 1, checksum: xe3b0c44298}
  day: {values: 1, checksum: x88c70c62b6}
  facts: {values: 1, checksum: x7f0b0b9c5d, decimals: {values: 392, mean_size: 4.5464132, weighted_mean: 2.2557206}}

stage incident_signals:
  turbine: {values: 7, checksum: x39cc933c14}
  day: {values: 7, checksum: x11ce6ca76f}
  facts: {values: 7, checksum: x1e10be23a8, decimals: {values: 7, mean_size: 0.5984893, weighted_mean: 0.25558544}}

stage new_reference_checks:
  turbine: {values: 0, checksum: xe3b0c44298}
  day: {values: 0, checksum: xe3b0c44298}
  facts: {values: 0, checksum: xe3b0c44298}

stage ledger:
  turbine: {values: 72140, checksum: xbd87141098}
  start_time: {values: 72140, checksum: x0160e3df6f}
  end_time: {values: 72140, checksum: x6307a2e346}
  local_day: {values: 72140, checksum: x40adb193a6}
  state: {values: 72140, checksum: x745bb582ed}
  category: {values: 1361, checksum: x9ac14a977d}
  decided_by: {values: 72140, checksum: x469dc80afa}
  potential_mwh: {values: 72140, mean_size: 0.34716049, weighted_mean: 0.17327793}
  produced_mwh: {values: 72140, mean_size: 0.34014053, weighted_mean: 0.16982612}
  outage_id: {values: 1292, checksum: x5e85a15941}
  event_id: {values: 0, checksum: x1e33fcc05f}
  standstill: {values: 72140, checksum: x7528e053b2}
  wind_hours: {values: 72140, mean_size: 0.011328632, weighted_mean: 0.0055558107}
  has_reading: {values: 72140, checksum: x0aba457017}
  unseen_mwh: {values: 72140, mean_size: 0.013839949, weighted_mean: 0.0069041867}
  excused_share: {values: 72140, mean_size: 0.0019961187, weighted_mean: 0.00098200591}
  allocation_id: {values: 6, checksum: x9bd77e6edd}
  message: {values: 0, checksum: x1e33fcc05f}
  code: {values: 0, checksum: x1e33fcc05f}
  mode: {values: 0, checksum: x1e33fcc05f}
  outage_start: {values: 1292, checksum: x6b110c2e22}
  outage_end: {values: 1292, checksum: x3b74ad681a}
  outage_last_row: {values: 1292, checksum: x715ab94bf7}
  outage_open: {values: 72140, checksum: x93faeaab22}
  counter_mwh: {values: 72140, mean_size: 0.0, weighted_mean: 0.0}
  counter_ratio: {values: 0}
  price_per_mwh: {values: 0}
