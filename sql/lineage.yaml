# What each column is computed from, as Dagster's column lineage shows it. Under a table, each key names
# columns, and its value names their sources. A final `*` stands for any ending, and the first key that fits counts.
# A column that no key fits comes from the columns of the same name in the table's inputs, or else from `rest`.
cleaned_bins:
  wind_bin wind_normalised_ms: raw_scada.wind_speed_ms raw_scada.temperature_c
  rest: >-
    raw_scada.timestamp raw_scada.wind_* raw_scada.power_* raw_scada.pitch_deg raw_scada.temperature_c
    raw_scada.logged_state
sensor_checks:
  day: cleaned_bins.timestamp
  neighbours unexplained: raw_scada.wind_speed_ms
  direction_offset_deg: raw_scada.wind_direction_deg cleaned_bins.power_kw
  temperature_offset_k: cleaned_bins.temperature_c
  rest: raw_scada.wind_direction_deg cleaned_bins.temperature_c cleaned_bins.power_kw
farm_comparison:
  day: cleaned_bins.timestamp
  neighbours: sensor_checks.neighbours cleaned_bins.operating_state
  rest: >-
    cleaned_bins.wind_normalised_ms cleaned_bins.power_kw cleaned_bins.temperature_c cleaned_bins.operating_state
    cleaned_bins.reject_reason raw_scada.wind_direction_deg sensor_checks.unexplained sensor_checks.direction_offset_deg
segments:
  wind_*: cleaned_bins.wind_normalised_ms cleaned_bins.reject_reason
  rest: cleaned_bins.timestamp cleaned_bins.period_minutes cleaned_bins.reject_reason
posteriors:
  prior_segment: segments.segment
  reference_start in_reference: segments.start_time segments.end_time
  rest: >-
    cleaned_bins.wind_normalised_ms cleaned_bins.power_kw cleaned_bins.reject_reason segments.start_time
    segments.end_time segments.gap_days
farm_klf:
  klf*: posteriors.log_mean posteriors.log_cov sensor_checks.neighbours
daily_alarms:
  klf_farm*: farm_klf.klf*
  klf*: posteriors.klf posteriors.klf_alarm
  status note no_data_reason: farm_comparison.alarm farm_comparison.performance_ratio cleaned_bins.reject_reason
  cause_evidence: farm_comparison.cause_facts
  findings: farm_comparison.finding_facts
neighbour_power:
  rest: cleaned_bins.power_kw cleaned_bins.operating_state sensor_checks.unexplained farm_comparison.cause
ledger:
  start_time end_time local_day: cleaned_bins.timestamp cleaned_bins.period_minutes
  has_reading: cleaned_bins.power_kw cleaned_bins.has_power cleaned_bins.period_minutes
  produced_mwh counter_*: cleaned_bins.power_kw cleaned_bins.has_power cleaned_bins.period_minutes raw_scada.energy_kwh
  message: raw_scada.logged_message
  code: raw_scada.logged_code
  event_id: daily_alarms.onset daily_alarms.first_alarm daily_alarms.confirmed_day daily_alarms.cause cleaned_bins.operating_state
  category decided_by excused_share: raw_scada.logged_* cleaned_bins.operating_state
  allocation_id price_per_mwh: ""
  rest: >-
    cleaned_bins.power_kw cleaned_bins.wind_normalised_ms cleaned_bins.operating_state posteriors.curve_kw
    neighbour_power.power daily_alarms.running_loss_mwh daily_alarms.capped_loss_mwh raw_scada.logged_state
daily_energy: &account
  day month local_month: ledger.start_time ledger.local_day
  recognised_mode: ledger.mode
  allocations: ledger.allocation_id
  outage_* stops: ledger.outage_* ledger.message ledger.code ledger.category ledger.allocation_id
  rest: ledger.start_time ledger.end_time ledger.state ledger.category ledger.standstill ledger.*_mwh ledger.excused_share
component_comparison:
  day hours: signals.timestamp cleaned_bins.power_kw
  rest: signals.value cleaned_bins.power_kw cleaned_bins.has_power cleaned_bins.temperature_c
findings:
  component excess_k load: component_days.finding_facts
  state: ""
  found_day: component_days.finding_facts daily_alarms.day daily_alarms.finding_facts new_reference_checks.facts fleet_survey.facts
  message: component_days.finding_facts daily_alarms.findings new_reference_checks.facts fleet_survey.facts
  rest: component_days.finding_facts daily_alarms.finding_facts new_reference_checks.facts fleet_survey.facts
incidents:
  loss_pct: daily_alarms.incident_loss_pct
  lost_energy_mwh: daily_alarms.incident_lost_mwh
  lost_revenue: daily_alarms.incident_lost_mwh ledger.price_per_mwh
  lost_energy_low_mwh: daily_alarms.incident_lost_low_mwh
  lost_energy_high_mwh: daily_alarms.incident_lost_high_mwh
  evidence: daily_alarms.cause_evidence
  end_day alarm_days: daily_alarms.day daily_alarms.alarm daily_alarms.first_alarm
  event_id incident_id: daily_alarms.turbine daily_alarms.onset daily_alarms.first_alarm daily_alarms.cause
  currency state: ""
monthly_energy: *account
outages:
  state: ""
  excused: ledger.excused_share
  start_time: ledger.outage_start
  end_time: ledger.outage_end ledger.outage_open
  last_time: ledger.outage_last_row
  hours: ledger.start_time ledger.end_time
  lost_energy_mwh: ledger.potential_mwh ledger.produced_mwh
  lost_revenue: ledger.potential_mwh ledger.produced_mwh ledger.price_per_mwh
fleet_months:
  rest: raw_scada.pitch_deg raw_scada.rotor_speed_rpm raw_scada.vane_deg cleaned_bins.* posteriors.curve_kw daily_alarms.power_vs* daily_alarms.wind_vs*
incident_signals: &comparison
  rest: >-
    raw_scada.wind_direction_deg raw_scada.pitch_deg raw_scada.rotor_speed_rpm raw_scada.vane_deg cleaned_bins.*
    daily_alarms.onset daily_alarms.first_alarm
new_reference_checks: *comparison
repairs:
  <<: *comparison
  component: findings.component
  before_k after_k load: component_days.excess_k component_days.fleet_excess_k component_days.load
diagnoses:
  rest: incident_signals.facts incidents.cause
