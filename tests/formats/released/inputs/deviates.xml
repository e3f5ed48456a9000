<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="Uncertain">
    <define-gate name="Top"><and><basic-event name="A"/><basic-event name="B"/></and></define-gate>
    <define-basic-event name="A">
      <exponential>
        <uniform-deviate><float value="0.001"/><float value="0.003"/></uniform-deviate>
        <system-mission-time/>
      </exponential>
    </define-basic-event>
    <define-basic-event name="B">
      <beta-deviate><float value="2"/><float value="6"/></beta-deviate>
    </define-basic-event>
  </define-fault-tree>
</opsa-mef>
