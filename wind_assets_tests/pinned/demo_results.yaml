# The demo's results. `python -m wind_assets_tests.pinned.record` writes this file.

incidents:
  R80711 2015-11-30: {onset: '2015-11-27', end_day: '2015-12-02', alarm_days: 3, loss_pct: 2.6312529, lost_energy_mwh: 3.4083595, lost_energy_low_mwh: 2.1668885, lost_energy_high_mwh: 4.6498306, lost_revenue: 272.66876, currency: EUR, cause: underperformance, evidence: 'Power is 2.6% below what is expected (0.4% below in light wind, 3.2% below near rated power), while its wind reading is 0.2% below what the neighbours'' readings imply.', incident_id: x79d5v, event_id: E57312c, state: new}
  R80721 2015-10-03: {onset: '2015-10-01', end_day: null, alarm_days: 90, loss_pct: 10.084587, lost_energy_mwh: 76.942443, lost_energy_low_mwh: 60.583052, lost_energy_high_mwh: 93.301833, lost_revenue: 6155.3954, currency: EUR, cause: underperformance, evidence: 'Power is 10.1% below what is expected (10.0% below in light wind, 10.9% below near rated power), while its wind reading is 0.8% below what the neighbours'' readings imply.', incident_id: drm5bv, event_id: E521026, state: new}
  R80736 2015-04-21: {onset: '2015-04-20', end_day: '2015-05-29', alarm_days: 39, loss_pct: 14.978684, lost_energy_mwh: 37.928116, lost_energy_low_mwh: 32.116536, lost_energy_high_mwh: 43.739697, lost_revenue: 3034.2493, currency: EUR, cause: underperformance, evidence: 'Power is 15.0% below what is expected (15.3% below in light wind, 11.6% below near rated power), while its wind reading is 0.4% below what the neighbours'' readings imply.', incident_id: demo01, event_id: E702c75, state: repaired}
  R80790 2015-02-17: {onset: '2015-02-14', end_day: '2015-02-17', alarm_days: 1, loss_pct: 9.4421514, lost_energy_mwh: 0.99076997, lost_energy_low_mwh: 0.57236493, lost_energy_high_mwh: 1.409175, lost_revenue: 79.261598, currency: EUR, cause: underperformance, evidence: 'Power is 9.4% below what is expected, while its wind reading is 0.7% above what the neighbours'' readings imply.', incident_id: k3wws3, event_id: E351d5f, state: new}
  R80790 2015-12-24: {onset: '2015-12-19', end_day: '2015-12-25', alarm_days: 2, loss_pct: 4.0156364, lost_energy_mwh: 4.3766725, lost_energy_low_mwh: 2.6377956, lost_energy_high_mwh: 6.1155495, lost_revenue: 350.1338, currency: EUR, cause: underperformance, evidence: 'Power is 4.0% below what is expected, while its wind reading is 0.4% above what the neighbours'' readings imply.', incident_id: br84s4, event_id: E391818, state: new}

findings: {}

diagnoses:
  R80711 2015-11-27: {summary: 'Nothing stands out in pitch, the loss by direction, the loss by hour or the loss by temperature. The exports lack the signals for rotor speed or the vane.', pitch_change_deg: 0.0}
  R80721 2015-10-01: {summary: 'Nothing stands out in pitch, the loss by direction, the loss by hour or the loss by temperature. The exports lack the signals for rotor speed or the vane.', pitch_change_deg: 0.0}
  R80736 2015-04-20: {summary: The blades stand 4.0° further out below rated power than before the incident., pitch_change_deg: 4.0}
  R80790 2015-02-14: {summary: 'Nothing stands out in pitch. The exports lack the signals for rotor speed or the vane. There is too little data to judge the loss by direction, the loss by hour or the loss by temperature.', pitch_change_deg: 0.0}
  R80790 2015-12-19: {summary: 'Nothing stands out in pitch, the loss by direction, the loss by hour or the loss by temperature. The exports lack the signals for rotor speed or the vane.', pitch_change_deg: 0.0}

repairs:
  demo01: {outcome: recovered, decided_on: '2015-06-28', change_pct: 17.810202, low_pct: 12.303385, high_pct: 23.587047, remaining_pct: -4.3413705, remaining_low_pct: -8.5259446, remaining_high_pct: 0.034631332, mwh_per_year: 429.9739}

outages:
  R80711: {stops: 79, hours: 215.23003, lost_energy_mwh: 102.37375}
  R80721: {stops: 86, hours: 147.48207, lost_energy_mwh: 71.175131}
  R80736: {stops: 70, hours: 142.90509, lost_energy_mwh: 78.596204}
  R80790: {stops: 87, hours: 401.48713, lost_energy_mwh: 136.54574}

account by month:
  2014-01: {potential_mwh: 1323.5097, produced_mwh: 1305.4834, stopped_mwh: 9.869358, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 8.1569364, data_hours: 2968.6667, stopped_hours: 24.332056, no_data_hours: 7.333332, stopped_wind_hours: 23.665389}
  2014-02: {potential_mwh: 1836.3981, produced_mwh: 1830.5012, stopped_mwh: 3.5362798, curtailed_mwh: 0.0, derated_mwh: 0.12086838, storm_mwh: 0.0, shortfall_mwh: 2.2397624, data_hours: 2686.3333, stopped_hours: 4.0082686, no_data_hours: 1.666667, stopped_wind_hours: 4.0082686}
  2014-03: {potential_mwh: 833.64046, produced_mwh: 822.01988, stopped_mwh: 0.052337791, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 11.568236, data_hours: 2949.8333, stopped_hours: 0.66666667, no_data_hours: 26.166665, stopped_wind_hours: 0.66666667}
  2014-04: {potential_mwh: 663.38019, produced_mwh: 649.30932, stopped_mwh: 2.7465463, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 11.324327, data_hours: 2861.3333, stopped_hours: 12.132398, no_data_hours: 18.666666, stopped_wind_hours: 10.632398}
  2014-05: {potential_mwh: 1198.8572, produced_mwh: 1177.8817, stopped_mwh: 15.360974, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 5.6144973, data_hours: 2965.1667, stopped_hours: 40.766481, no_data_hours: 10.833334, stopped_wind_hours: 39.433147}
  2014-06: {potential_mwh: 753.41418, produced_mwh: 706.40415, stopped_mwh: 41.87981, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 5.1302162, data_hours: 2850.0, stopped_hours: 146.13432, no_data_hours: 30.0, stopped_wind_hours: 122.63432}
  2014-07: {potential_mwh: 655.29526, produced_mwh: 646.83967, stopped_mwh: 0.44639577, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 8.0091979, data_hours: 2957.5, stopped_hours: 1.7271109, no_data_hours: 18.500002, stopped_wind_hours: 1.0604443}
  2014-08: {potential_mwh: 706.46543, produced_mwh: 681.76513, stopped_mwh: 9.4972709, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 15.203028, data_hours: 2953.5, stopped_hours: 20.552164, no_data_hours: 22.500001, stopped_wind_hours: 19.718831}
  2014-09: {potential_mwh: 504.2073, produced_mwh: 496.20783, stopped_mwh: 1.5387521, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 6.4607168, data_hours: 2862.1667, stopped_hours: 8.0, no_data_hours: 17.833334, stopped_wind_hours: 7.6666667}
  2014-10: {potential_mwh: 739.50026, produced_mwh: 732.04363, stopped_mwh: 6.2429846, curtailed_mwh: 0.0, derated_mwh: 0.056627585, storm_mwh: 0.0, shortfall_mwh: 1.1570116, data_hours: 2887.5, stopped_hours: 12.081462, no_data_hours: 88.499999, stopped_wind_hours: 11.748129}
  2014-11: {potential_mwh: 693.71107, produced_mwh: 679.60313, stopped_mwh: 10.20189, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 3.9060502, data_hours: 2859.0, stopped_hours: 49.852231, no_data_hours: 20.999999, stopped_wind_hours: 40.518897}
  2014-12: {potential_mwh: 1556.5596, produced_mwh: 1501.8725, stopped_mwh: 69.905117, curtailed_mwh: 0.0, derated_mwh: 1.8132573, storm_mwh: 0.0, shortfall_mwh: -17.031268, data_hours: 2960.1667, stopped_hours: 93.464845, no_data_hours: 15.833333, stopped_wind_hours: 85.464845}
  2015-01: {potential_mwh: 1698.2089, produced_mwh: 1697.0694, stopped_mwh: 25.329025, curtailed_mwh: 0.0, derated_mwh: 1.9177988, storm_mwh: 0.0, shortfall_mwh: -26.1074, data_hours: 2966.8333, stopped_hours: 30.646898, no_data_hours: 9.166667, stopped_wind_hours: 28.313565}
  2015-02: {potential_mwh: 1229.251, produced_mwh: 1178.6841, stopped_mwh: 66.272859, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: -15.705944, data_hours: 2595.6667, stopped_hours: 117.18767, no_data_hours: 92.333334, stopped_wind_hours: 109.52101}
  2015-03: {potential_mwh: 1279.0043, produced_mwh: 1285.4671, stopped_mwh: 1.0229144, curtailed_mwh: 0.0, derated_mwh: 0.14479749, storm_mwh: 0.0, shortfall_mwh: -7.6304343, data_hours: 2874.1667, stopped_hours: 1.9016419, no_data_hours: 101.83333, stopped_wind_hours: 1.9016419}
  2015-04: {potential_mwh: 985.19598, produced_mwh: 949.91679, stopped_mwh: 21.31934, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 13.959849, data_hours: 2843.6667, stopped_hours: 52.626412, no_data_hours: 36.333334, stopped_wind_hours: 45.126412}
  2015-05: {potential_mwh: 984.95269, produced_mwh: 919.22257, stopped_mwh: 26.988764, curtailed_mwh: 0.0, derated_mwh: 0.1923534, storm_mwh: 0.0, shortfall_mwh: 38.548996, data_hours: 2962.3333, stopped_hours: 52.770403, no_data_hours: 13.666667, stopped_wind_hours: 43.103736}
  2015-06: {potential_mwh: 731.15383, produced_mwh: 730.55088, stopped_mwh: 5.8137563, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: -5.210806, data_hours: 2731.1667, stopped_hours: 58.637608, no_data_hours: 148.83333, stopped_wind_hours: 30.637608}
  2015-07: {potential_mwh: 962.13213, produced_mwh: 914.54778, stopped_mwh: 45.716659, curtailed_mwh: 0.0, derated_mwh: 0.14223173, storm_mwh: 0.0, shortfall_mwh: 1.725461, data_hours: 2971.5, stopped_hours: 94.160045, no_data_hours: 4.500001, stopped_wind_hours: 81.826712}
  2015-08: {potential_mwh: 739.00866, produced_mwh: 719.85677, stopped_mwh: 7.8641008, curtailed_mwh: 0.0, derated_mwh: 0.038507279, storm_mwh: 0.0, shortfall_mwh: 11.249282, data_hours: 2974.1667, stopped_hours: 26.715106, no_data_hours: 1.833334, stopped_wind_hours: 19.881772}
  2015-09: {potential_mwh: 1340.0551, produced_mwh: 1341.1602, stopped_mwh: 3.9835693, curtailed_mwh: 0.0, derated_mwh: 0.12309512, storm_mwh: 0.0, shortfall_mwh: -5.2118403, data_hours: 2876.0, stopped_hours: 15.731406, no_data_hours: 3.999999, stopped_wind_hours: 13.564739}
  2015-10: {potential_mwh: 595.67015, produced_mwh: 577.8635, stopped_mwh: 0.70377937, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 17.102873, data_hours: 2966.6667, stopped_hours: 5.8656637, no_data_hours: 9.333333, stopped_wind_hours: 5.698997}
  2015-11: {potential_mwh: 1693.8528, produced_mwh: 1629.2684, stopped_mwh: 11.105567, curtailed_mwh: 0.0, derated_mwh: 0.79298143, storm_mwh: 0.0, shortfall_mwh: 52.685849, data_hours: 2874.1667, stopped_hours: 29.07769, no_data_hours: 5.833333, stopped_wind_hours: 24.244357}
  2015-12: {potential_mwh: 1409.8598, produced_mwh: 1335.261, stopped_mwh: 1.292772, curtailed_mwh: 0.0, derated_mwh: 0.0, storm_mwh: 0.0, shortfall_mwh: 73.306009, data_hours: 2970.1667, stopped_hours: 8.0657662, no_data_hours: 5.833334, stopped_wind_hours: 6.7324328}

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
  raw_scada: 2
  cleaned_bins: 3
  farm_comparison: 5
  segments: 1
  posteriors: 3
  daily_alarms: 2
  neighbour_power: 2
  daily_energy: 2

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

stage farm_comparison:
  turbine: {values: 1460, checksum: x24177b5e67}
  day: {values: 1460, checksum: xecd032bc01}
  alarm: {values: 1460, checksum: x033147e176}
  performance_ratio: {values: 1362, mean_size: 0.98129849, weighted_mean: 0.49242269}
  lost_energy_mwh: {values: 1362, mean_size: 0.084325182, weighted_mean: 0.042103057}
  cause: {values: 135, checksum: x1dfbf281f1}
  performance_limit: {values: 1362, mean_size: 0.95086127, weighted_mean: 0.47694782}
  evidence: {values: 1460, mean_size: 0.83026167, weighted_mean: 0.41741627}
  evidence_limit: {values: 1460, mean_size: 2.3025851, weighted_mean: 1.1504414}
  power_vs_neighbours: {values: 1356, mean_size: 0.98181886, weighted_mean: 0.49257155}
  wind_vs_neighbours: {values: 1356, mean_size: 0.99973005, weighted_mean: 0.5015529}
  neighbours: {values: 1362, checksum: xad658dfcf0}
  onset: {values: 135, checksum: x6204eac75a}
  first_alarm: {values: 135, checksum: x03e459061d}
  incident_loss_pct: {values: 135, mean_size: 11.600573, weighted_mean: 5.8410774}
  incident_lost_mwh: {values: 135, mean_size: 28.990292, weighted_mean: 14.62264}
  incident_lost_low_mwh: {values: 135, mean_size: 23.527697, weighted_mean: 11.865108}
  incident_lost_high_mwh: {values: 135, mean_size: 34.452886, weighted_mean: 17.380172}
  cause_evidence: {values: 135, checksum: xf373e56c48}
  findings: {values: 0, checksum: x34dc28bcdf}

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

stage daily_alarms:
  turbine: {values: 2920, checksum: x921803fa14}
  day: {values: 2920, checksum: x6a06de386e}
  status: {values: 2920, checksum: x324f1e206a}
  alarm: {values: 2920, checksum: x050cdd2d1e}
  klf: {values: 1458, mean_size: 0.67741375, weighted_mean: 0.34016198}
  klf_alarm: {values: 2920, checksum: x834a7fc919}
  performance_ratio: {values: 1362, mean_size: 0.98129849, weighted_mean: 0.48900629}
  lost_energy_mwh: {values: 1362, mean_size: 0.084325182, weighted_mean: 0.041552413}
  cause: {values: 135, checksum: xc6c58a31af}
  note: {values: 98, checksum: x064a98200e}
  performance_limit: {values: 1362, mean_size: 0.95086127, weighted_mean: 0.47389682}
  evidence: {values: 1460, mean_size: 0.83026167, weighted_mean: 0.40746644}
  evidence_limit: {values: 1460, mean_size: 2.3025851, weighted_mean: 1.1516739}
  power_vs_neighbours: {values: 1356, mean_size: 0.98181886, weighted_mean: 0.48957268}
  wind_vs_neighbours: {values: 1356, mean_size: 0.99973005, weighted_mean: 0.49835215}
  neighbours: {values: 1362, checksum: x91be29e7e0}
  onset: {values: 135, checksum: xd1757841e9}
  first_alarm: {values: 135, checksum: x4ca54a5254}
  incident_loss_pct: {values: 135, mean_size: 11.600573, weighted_mean: 5.8066445}
  incident_lost_mwh: {values: 135, mean_size: 28.990292, weighted_mean: 14.246281}
  incident_lost_low_mwh: {values: 135, mean_size: 23.527697, weighted_mean: 11.568192}
  incident_lost_high_mwh: {values: 135, mean_size: 34.452886, weighted_mean: 16.92437}
  cause_evidence: {values: 135, checksum: x7c684f044f}
  findings: {values: 0, checksum: xaa11a50bdb}

stage neighbour_power:
  day: {values: 730, checksum: xcfdabf97de}
  turbines: {values: 2920, checksum: x47f55785fb}
  scales: {values: 2920, mean_size: 1.0017691, weighted_mean: 0.50067802}
  timestamps: {values: 104622, checksum: x93ba619291}
  running: {values: 104622, checksum: x006038b984}
  capped: {values: 104622, checksum: x0c434f531a}
  median: {values: 104622, mean_size: 0.17729705, weighted_mean: 0.0885512}
  median_less_lowest: {values: 104364, mean_size: 0.18829563, weighted_mean: 0.094079843}
  median_less_middle: {values: 104364, mean_size: 0.16853138, weighted_mean: 0.084134152}
  median_less_highest: {values: 104364, mean_size: 0.16529316, weighted_mean: 0.082506192}

stage daily_energy:
  turbine: {values: 2920, checksum: x921803fa14}
  day: {values: 2920, checksum: x6a06de386e}
  potential_mwh: {values: 2920, mean_size: 8.600455, weighted_mean: 4.322953}
  produced_mwh: {values: 2920, mean_size: 8.3937274, weighted_mean: 4.2235695}
  stopped_mwh: {values: 2920, mean_size: 0.1331133, weighted_mean: 0.064975095}
  curtailed_mwh: {values: 2920, mean_size: 0.0, weighted_mean: 0.0}
  derated_mwh: {values: 2920, mean_size: 0.0018296296, weighted_mean: 0.00097119624}
  storm_mwh: {values: 2920, mean_size: 0.0, weighted_mean: 0.0}
  shortfall_mwh: {values: 2920, mean_size: 0.52201156, weighted_mean: 0.033437261}
  data_hours: {values: 2920, mean_size: 23.75605, weighted_mean: 11.875219}
  stopped_hours: {values: 2920, mean_size: 0.31065216, weighted_mean: 0.15677906}
  mode_mwh: {values: 2920, mean_size: 0.0, weighted_mean: 0.0}
  no_data_hours: {values: 2920, mean_size: 0.24394977, weighted_mean: 0.11796756}
  stopped_wind_hours: {values: 2920, mean_size: 0.26635992, weighted_mean: 0.13567588}
  time_availability: {values: 2916, mean_size: 0.98689251, weighted_mean: 0.49306419}
  energy_availability: {values: 2907, mean_size: 0.98575919, weighted_mean: 0.4924555}
  recognised_mode: {values: 0, checksum: xaa11a50bdb}
  stops: {values: 2920, checksum: x42483be8d1}
  outage_open: {values: 2920, checksum: x34cdb49c62}
  outage_starts: {values: 352, checksum: x32e8a9cacf}
  outage_ends: {values: 352, checksum: x6e73e15a16}
  outage_last_times: {values: 352, checksum: xa49705674c}
  outage_hours: {values: 352, mean_size: 2.5770009, weighted_mean: 1.22944}
  outage_wind_hours: {values: 352, mean_size: 2.2095766, weighted_mean: 1.0512427}
  outage_lost_mwh: {values: 352, mean_size: 1.1042353, weighted_mean: 0.49860241}
  outage_messages: {values: 0, checksum: x6c875d9b8d}
