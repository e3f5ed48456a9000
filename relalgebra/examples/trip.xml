<?xml version="1.0" encoding="UTF-8"?>
<!-- An overpressure trip: two of three sensors, a logic unit and two valves. Rates are per hour. -->
<opsa-mef>
  <define-fault-tree name="Trip">
    <define-gate name="NoTrip">
      <or>
        <gate name="Undetected"/>
        <basic-event name="Logic"/>
        <gate name="StaysOpen"/>
      </or>
    </define-gate>
    <define-gate name="Undetected">
      <atleast min="2">
        <basic-event name="Sensor1"/>
        <basic-event name="Sensor2"/>
        <basic-event name="Sensor3"/>
      </atleast>
    </define-gate>
    <define-gate name="StaysOpen">
      <and>
        <basic-event name="Valve1"/>
        <basic-event name="Valve2"/>
      </and>
    </define-gate>
    <define-CCF-group name="Valves" model="beta-factor">
      <members>
        <basic-event name="Valve1"/>
        <basic-event name="Valve2"/>
      </members>
      <distribution><float value="2e-3"/></distribution>
      <factor level="2"><float value="0.05"/></factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-parameter name="SensorRate"><float value="3e-6"/></define-parameter>
    <define-basic-event name="Sensor1">
      <exponential><parameter name="SensorRate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="Sensor2">
      <exponential><parameter name="SensorRate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="Sensor3">
      <exponential><parameter name="SensorRate"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="Logic">
      <exponential><float value="1e-8"/><system-mission-time/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
