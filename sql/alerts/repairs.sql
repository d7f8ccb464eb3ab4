-- The recorded repairs whose outcome is final.
SELECT * FROM repairs WHERE outcome <> 'too_early' ORDER BY decided_on, turbine
