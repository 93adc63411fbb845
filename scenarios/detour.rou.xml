<routes>
    <vType id="car" vClass="passenger"/>
    <route id="direct" edges="approach main exit"/>
    <vehicle id="broken" type="car" route="direct" depart="0" departSpeed="max"/>
    <!-- At random, one in 5 s on average -->
    <flow id="car" type="car" route="direct" begin="1" end="200" period="exp(0.2)" departSpeed="max"/>
</routes>
