-- The facts of each finding on a component, as it was last revised.
SELECT turbine, facts
FROM (SELECT turbine, day, unnest(finding_facts -> '$[*]') AS facts FROM component_days WHERE finding_facts IS NOT NULL)
QUALIFY day = max(day) OVER (PARTITION BY turbine, facts ->> 'kind', facts ->> 'component', facts ->> 'start_day')
ORDER BY turbine, facts ->> 'start_day', facts ->> 'kind', facts ->> 'component'
